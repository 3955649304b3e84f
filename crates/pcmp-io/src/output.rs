//! Files that are written whole or not at all, and streams that are written as they come.

use crate::Error;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use tempfile::{Builder, NamedTempFile};

/// A chain of links is followed this far, which is as far as Linux does.
const MAX_LINKS: usize = 40;

/// A path that was found writable, so that a long solve does not end in a typing error.
#[derive(Clone, Debug)]
pub struct OutputFile {
    /// For a regular file, the path without links.
    path: PathBuf,
    kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Regular,
    StandardOutput,
    /// A pipe, a device, or a descriptor that the caller has opened.
    Stream,
}

impl OutputFile {
    /// Checks that `path` can be written, and leaves it as it is. `-` is standard output.
    pub fn new(path: &Path) -> Result<Self, Error> {
        let refuse = |cause: &str| Error::of_file(path, format!("cannot write it: {cause}"));
        if path.is_dir() {
            return Err(refuse("it is not a regular file"));
        }
        if path.file_name().is_none() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(refuse("the path names no file"));
        }
        let file = Self::resolved(path).ok_or_else(|| refuse("its links form a loop"))?;
        if file.kind == Kind::Regular {
            // A rename would replace it all the same.
            if file.path.metadata().is_ok_and(|old| old.permissions().readonly()) {
                return Err(refuse("it is read-only"));
            }
            file.draft().map_err(|error| file.unwritable(&error))?;
        }
        Ok(file)
    }

    /// Like [`new`](Self::new), for content in one `format`. A file's name must end in one of these `extensions`, or in none.
    pub fn of_format(path: &Path, format: &str, extensions: &[&str]) -> Result<Self, Error> {
        let file = Self::new(path)?;
        let fits =
            |given: &std::ffi::OsStr| extensions.iter().any(|own| given.eq_ignore_ascii_case(own));
        if file.kind == Kind::Regular && !path.extension().is_none_or(fits) {
            let message =
                format!("the output is {format}, so its name must end in .{}", extensions[0]);
            return Err(Error::of_file(path, message));
        }
        Ok(file)
    }

    /// Where `path` leads, even if no file is there yet. Through a link, the target is replaced and the link stays.
    fn resolved(path: &Path) -> Option<Self> {
        if path == Path::new("-") {
            return Some(Self { path: path.to_owned(), kind: Kind::StandardOutput });
        }
        let mut path = path.to_owned();
        for _ in 0..=MAX_LINKS {
            let folder = folder_of(&path);
            let folder = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
            let name = path.file_name()?.to_owned();
            path = folder.join(&name);
            // The link of a descriptor leads to the caller's own file, which must not be replaced.
            if folder.ends_with("fd") && (folder.starts_with("/proc") || folder.starts_with("/dev"))
            {
                let kind = if name == "1" { Kind::StandardOutput } else { Kind::Stream };
                return Some(Self { path, kind });
            }
            let Ok(target) = path.read_link() else {
                let kind =
                    if path.exists() && !path.is_file() { Kind::Stream } else { Kind::Regular };
                return Some(Self { path: path.canonicalize().unwrap_or(path), kind });
            };
            path = folder.join(target);
        }
        None
    }

    /// Whether it is standard output, under any name.
    pub fn is_standard_output(&self) -> bool {
        self.kind == Kind::StandardOutput
    }

    /// Whether writing it would replace the file at `other`, however that path is spelled.
    pub fn replaces(&self, other: &Path) -> bool {
        // This also follows a descriptor such as `/dev/stdin` to its file.
        let resolved = other.canonicalize().ok().or_else(|| Some(Self::resolved(other)?.path));
        self.kind == Kind::Regular && resolved.is_some_and(|other| other == self.path)
    }

    /// Replaces a file with what `fill` writes, once all of that is on the disk. The file keeps
    /// its permissions. A stream is appended to, and its reader may leave at any time.
    pub fn write(&self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        self.deliver(fill, true)
    }

    /// The same for a reply that the calling program reads at once. It does not wait for the disk, which can take longer than
    /// the solve, since a power cut would end that program too.
    pub fn reply(&self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
        self.deliver(fill, false)
    }

    fn deliver(
        &self,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
        is_lasting: bool,
    ) -> Result<(), Error> {
        let outcome = match self.kind {
            Kind::Regular => self.replace(fill, is_lasting),
            Kind::StandardOutput => {
                fill(&mut io::stdout().lock()).and_then(|()| io::stdout().flush())
            }
            Kind::Stream => File::options()
                .append(true)
                .open(&self.path)
                .and_then(|mut stream| fill(&mut stream)),
        };
        match outcome {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(self.unwritable(&error)),
            _ => Ok(()),
        }
    }

    fn replace(
        &self,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
        is_lasting: bool,
    ) -> io::Result<()> {
        let mut draft = self.draft()?;
        // First, so that a private file's content is never open to others.
        if let Ok(old) = self.path.metadata() {
            draft.as_file().set_permissions(old.permissions())?;
        }
        fill(draft.as_file_mut())?;
        if is_lasting {
            draft.as_file().sync_all()?;
        }
        draft.persist(&self.path).map_err(|error| error.error)?;
        // The rename survives a power cut only once the folder is synced. Some systems cannot do
        // that, and the file is whole either way.
        if is_lasting {
            let _ = File::open(folder_of(&self.path)).and_then(|folder| folder.sync_all());
        }
        Ok(())
    }

    /// The path of a regular file, without links.
    pub fn path(&self) -> Option<&Path> {
        (self.kind == Kind::Regular).then_some(&self.path)
    }

    /// Beside the target, since only a rename within one file system is atomic.
    fn draft(&self) -> io::Result<NamedTempFile> {
        let create = |path: &Path| File::create_new(path);
        Builder::new().prefix(".pcmp").make_in(folder_of(&self.path), create)
    }

    fn unwritable(&self, cause: &io::Error) -> Error {
        Error::of_file(&self.path, format!("cannot write it: {cause}"))
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use std::fs;
    use std::os::unix::fs::{PermissionsExt, symlink};

    fn save(path: &Path, text: &str) {
        OutputFile::new(path).unwrap().write(|file| file.write_all(text.as_bytes())).unwrap();
    }

    #[test]
    fn a_save_keeps_the_permissions() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("result");
        save(&path, "old");
        for mode in [0o600, 0o664] {
            fs::set_permissions(&path, fs::Permissions::from_mode(mode)).unwrap();
            save(&path, "new");
            assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, mode);
        }
    }

    #[test]
    fn a_save_follows_links_to_a_file_that_is_new_or_there() {
        let folder = tempfile::tempdir().unwrap();
        let at = |name: &str| folder.path().join(name);
        fs::create_dir(at("store")).unwrap();
        symlink("store/second", at("first")).unwrap();
        symlink("target", at("store/second")).unwrap();
        for text in ["new", "there"] {
            save(&at("first"), text);
            assert_eq!(fs::read_to_string(at("store/target")).unwrap(), text);
            assert!(at("first").is_symlink() && at("store/second").is_symlink());
        }
    }

    #[test]
    fn a_loop_of_links_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("loop");
        symlink("loop", &path).unwrap();
        assert!(OutputFile::new(&path).unwrap_err().to_string().contains("loop"));
    }
}

/// A CSV cell that a spreadsheet shows as text: an apostrophe keeps it from being run as a formula.
pub(crate) fn text_cell(text: &str) -> String {
    let text = crate::source::printable(text);
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    match text.contains([',', ';', '"']) {
        true => format!("\"{guard}{}\"", text.replace('"', "\"\"")),
        false => format!("{guard}{text}"),
    }
}
