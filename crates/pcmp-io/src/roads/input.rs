//! The files of one network: those that the user gives, and those of a GMNS folder.

use super::RoadOptions;
use crate::{Error, Source};
use std::borrow::Cow;
use std::path::{Path, PathBuf};

/// GMNS tables that change links or turns for a part of the day, or of a link.
const OVERRIDES: [&str; 6] =
    ["link_tod", "lane_tod", "movement_tod", "segment_tod", "segment_lane_tod", "segment"];

/// All that the user gives of a road network. It needs a `path` or `links`.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct RoadInput<'a> {
    /// A GMNS folder, or the file of `links`. A file called `link.csv` is read with the GMNS tables beside it.
    pub path: Option<&'a Path>,
    /// A TNTP net file, or a table.
    pub links: Option<&'a Source>,
    /// The trips of one class.
    pub trips: Option<&'a Source>,
    /// The nodes' places, zones and centroids.
    pub nodes: Option<&'a Source>,
    /// Penalties and bans.
    pub turns: Option<&'a Source>,
    /// A table of classes, each of which names its trips.
    pub classes: Option<&'a Source>,
    /// Trips that a class may name. Any other name is a file beside the table of classes.
    pub class_trips: &'a [Source],
    /// The encoding of the files that are opened for these.
    pub encoding: Option<&'a str>,
}

/// Opens the files that the user has not given one by one.
pub(super) struct Folder<'a> {
    input: RoadInput<'a>,
    options: &'a RoadOptions,
    /// The GMNS folder, if there is one.
    path: Option<&'a Path>,
    pub(super) opened: Vec<PathBuf>,
}

impl<'a> Folder<'a> {
    pub(super) fn new(input: RoadInput<'a>, options: &'a RoadOptions) -> Self {
        let path = input.path.and_then(|path| match path.is_dir() {
            true => Some(path),
            false => path.parent().filter(|_| path.ends_with("link.csv")),
        });
        Self { input, options, path, opened: Vec::new() }
    }

    fn open(&mut self, path: &Path) -> Result<Cow<'a, Source>, Error> {
        self.opened.push(path.to_owned());
        Source::open(path, self.input.encoding).map(Cow::Owned)
    }

    /// The table that is `given`, or else the folder's with the first of these `names`.
    pub(super) fn table(
        &mut self,
        given: Option<&'a Source>,
        names: &[&str],
    ) -> Result<Option<Cow<'a, Source>>, Error> {
        let folder = self.path.filter(|_| given.is_none() && !self.options.ignores("", names[0]));
        let mut paths = names.iter().filter_map(|name| Some(folder?.join(format!("{name}.csv"))));
        match paths.find(|path| path.exists()) {
            Some(path) => self.open(&path).map(Some),
            None => Ok(given.map(Cow::Borrowed)),
        }
    }

    /// A table that a folder may have, unless it is blank.
    pub(super) fn optional(&mut self, name: &str) -> Result<Option<Cow<'a, Source>>, Error> {
        Ok(self.table(None, &[name])?.filter(|source| !source.is_blank()))
    }

    pub(super) fn links(&mut self) -> Result<Cow<'a, Source>, Error> {
        let path = self.input.path.unwrap_or(Path::new("the network"));
        match self.table(self.input.links, &["link", "links"])? {
            Some(source) => Ok(source),
            None if path.is_dir() => Err(Error::of_file(path, "this folder has no link.csv")),
            None => self.open(path),
        }
    }

    /// The trips that a row of the table of `classes` calls by this `name`.
    pub(super) fn class_trips(
        &mut self,
        classes: &Source,
        name: &str,
    ) -> Result<Cow<'a, Source>, Error> {
        match self.input.class_trips.iter().find(|source| source.name() == name) {
            Some(source) => Ok(Cow::Borrowed(source)),
            None => self.open(&Path::new(classes.name()).with_file_name(name)),
        }
    }

    /// The tables that would override the links or the turns, with their names.
    pub(super) fn overrides(&mut self) -> Result<Vec<(&'static str, Cow<'a, Source>)>, Error> {
        let open = |name: &'static str| Ok(self.optional(name)?.map(|source| (name, source)));
        OVERRIDES.into_iter().map(open).filter_map(Result::transpose).collect()
    }
}
