//! Files that are written whole or not at all.

use crate::Error;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use tempfile::{Builder, NamedTempFile};

/// A path that was found writable, so that a long solve does not end in a typing error.
#[derive(Clone, Debug)]
pub struct OutputFile(PathBuf);

impl OutputFile {
    /// Checks that `path` can be written, and leaves it as it is.
    pub fn new(path: &Path) -> Result<Self, Error> {
        // Through a link, the target is replaced and the link stays.
        let file = Self(path.canonicalize().unwrap_or_else(|_| path.to_owned()));
        if file.0.exists() && !file.0.is_file() {
            return Err(Error::of_file(path, "cannot write it: it is not a regular file"));
        }
        if path.file_name().is_none() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(Error::of_file(path, "cannot write it: the path names no file"));
        }
        file.draft().map_err(|error| file.unwritable(&error))?;
        Ok(file)
    }

    /// Replaces the file with what `fill` writes, once all of that is on the disk.
    pub fn write(&self, fill: impl FnOnce(&mut File) -> io::Result<()>) -> Result<(), Error> {
        let write = || {
            let mut draft = self.draft()?;
            fill(draft.as_file_mut())?;
            draft.as_file().sync_all()?;
            draft.persist(&self.0).map_err(|error| error.error)
        };
        write().map(drop).map_err(|error| self.unwritable(&error))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.0
    }

    /// Beside the target, since only a rename within one file system is atomic.
    fn draft(&self) -> io::Result<NamedTempFile> {
        let folder = self.0.parent().filter(|parent| !parent.as_os_str().is_empty());
        let create = |path: &Path| File::create_new(path);
        Builder::new().prefix(".pcmp").make_in(folder.unwrap_or(Path::new(".")), create)
    }

    fn unwritable(&self, cause: &io::Error) -> Error {
        Error::of_file(&self.0, format!("cannot write it: {cause}"))
    }
}
