//! Files that are written whole or not at all.

use anyhow::{Context, Result, ensure};
use std::io::Write;
use std::path::{Path, PathBuf};
use tempfile::{Builder, NamedTempFile};

/// A path that was found writable, so that a long solve does not end in a typing error.
pub(crate) struct OutputFile(PathBuf);

impl OutputFile {
    pub(crate) fn new(path: &Path) -> Result<Self> {
        // Through a link, the target is replaced and the link stays.
        let file = Self(path.canonicalize().unwrap_or_else(|_| path.to_owned()));
        ensure!(
            !file.0.exists() || file.0.is_file(),
            "cannot write {}: it is not a regular file",
            path.display()
        );
        file.draft().with_context(|| format!("cannot write {}", path.display()))?;
        Ok(file)
    }

    pub(crate) fn write(&self, content: &[u8]) -> Result<()> {
        let write = || {
            let mut draft = self.draft()?;
            draft.write_all(content)?;
            draft.as_file().sync_all()?;
            draft.persist(&self.0).map_err(|error| error.error)
        };
        write().map(drop).with_context(|| format!("cannot write {}", self.0.display()))
    }

    /// Beside the target, since only a rename within one file system is atomic.
    fn draft(&self) -> std::io::Result<NamedTempFile> {
        let folder = self
            .0
            .parent()
            .filter(|parent| !parent.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        Builder::new().prefix(".pcmp").make_in(folder, |path| std::fs::File::create_new(path))
    }
}
