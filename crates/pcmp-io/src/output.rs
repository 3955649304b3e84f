//! Files that are written whole or not at all.

use crate::Error;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use tempfile::{Builder, NamedTempFile};

/// A chain of links is followed this far, which is as far as Linux does.
const MAX_LINKS: usize = 40;

/// A path that was found writable, so that a long solve does not end in a typing error.
#[derive(Clone, Debug)]
pub struct OutputFile(PathBuf);

impl OutputFile {
    /// Checks that `path` can be written, and leaves it as it is.
    pub fn new(path: &Path) -> Result<Self, Error> {
        let refuse = |cause: &str| Error::of_file(path, format!("cannot write it: {cause}"));
        // Through a link, the target is replaced and the link stays.
        let file = Self(link_target(path).ok_or_else(|| refuse("its links form a loop"))?);
        if path.exists() && !path.is_file() {
            return Err(refuse("it is not a regular file"));
        }
        if path.file_name().is_none() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(refuse("the path names no file"));
        }
        file.draft().map_err(|error| file.unwritable(&error))?;
        Ok(file)
    }

    /// Replaces the file with what `fill` writes, once all of that is on the disk. The file keeps
    /// its permissions.
    pub fn write(&self, fill: impl FnOnce(&mut File) -> io::Result<()>) -> Result<(), Error> {
        let write = || {
            let mut draft = self.draft()?;
            // First, so that a private file's content is never open to others.
            if let Ok(old) = self.0.metadata() {
                draft.as_file().set_permissions(old.permissions())?;
            }
            fill(draft.as_file_mut())?;
            draft.as_file().sync_all()?;
            draft.persist(&self.0).map_err(|error| error.error)
        };
        write().map_err(|error| self.unwritable(&error))?;
        // The rename survives a power cut only once the folder is synced. Some systems cannot do
        // that, and the file is whole either way.
        let _ = File::open(self.folder()).and_then(|folder| folder.sync_all());
        Ok(())
    }

    pub(crate) fn path(&self) -> &Path {
        &self.0
    }

    fn folder(&self) -> &Path {
        self.0.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
    }

    /// Beside the target, since only a rename within one file system is atomic.
    fn draft(&self) -> io::Result<NamedTempFile> {
        let create = |path: &Path| File::create_new(path);
        Builder::new().prefix(".pcmp").make_in(self.folder(), create)
    }

    fn unwritable(&self, cause: &io::Error) -> Error {
        Error::of_file(&self.0, format!("cannot write it: {cause}"))
    }
}

/// Where `path` leads, even if no file is there yet.
fn link_target(path: &Path) -> Option<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..=MAX_LINKS {
        let Ok(target) = path.read_link() else {
            return Some(path.canonicalize().unwrap_or(path));
        };
        path = path.parent()?.join(target);
    }
    None
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use std::fs;
    use std::io::Write;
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
