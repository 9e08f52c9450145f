//! Replacing a file atomically, so that it stays the file that its owner knows.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::Error;

/// Linux follows no more symbolic links in one path.
const MAX_LINKS: usize = 40;

/// An [`Error::Checkpoint`] that still lacks its path.
pub(super) struct Fault(String, Option<io::Error>);

impl Fault {
    pub(super) fn unreadable(error: io::Error) -> Self {
        Self(format!("it cannot be read: {error}"), Some(error))
    }

    pub(super) fn unwritable(error: io::Error) -> Self {
        Self(format!("it cannot be written: {error}"), Some(error))
    }

    pub(super) fn at(self, path: &Path) -> Error {
        Error::Checkpoint { path: path.into(), reason: self.0, io: self.1 }
    }
}

impl From<String> for Fault {
    fn from(reason: String) -> Self {
        Self(reason, None)
    }
}

/// Makes the `parts` the contents of the file that `path` leads to, which keeps its permissions.
pub(super) fn replace(path: &Path, parts: [&[u8]; 2]) -> io::Result<()> {
    let old = match fs::metadata(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
        Ok(old) if !(old.is_file() || old.is_dir()) => {
            return Err(io::Error::other("it is a device or a pipe, and not a file"));
        }
        found => found.ok().filter(fs::Metadata::is_file),
    };
    let path = follow_links(path);
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let folder = folder.unwrap_or(Path::new("."));
    let mut options = File::options();
    // A new file gets the usual permissions. One that replaces another is private until it has those.
    options.write(true).create_new(true);
    #[cfg(unix)]
    if old.is_some() {
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    }
    let mut file = tempfile::Builder::new()
        .prefix(".nonsmooth-")
        .make_in(folder, |name| options.open(name))?;
    let handle = file.as_file_mut();
    parts.into_iter().try_for_each(|part| handle.write_all(part))?;
    if let Some(old) = old {
        inherit(handle, &old);
    }
    handle.sync_all()?;
    file.persist(&path)?;
    // This makes the new name outlast a power cut, on the systems that can sync a folder.
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}

/// Unlike `canonicalize`, this also follows a link to a file that does not exist yet.
fn follow_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path = path.parent().unwrap_or(Path::new("")).join(target);
    }
    path
}

/// Gives `file` the owner and the permissions of the `old` one, as far as the system allows. A refusal is no
/// reason to lose the checkpoint.
fn inherit(file: &File, old: &fs::Metadata) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        let _ = fchown(file, None, Some(old.gid()));
        let _ = fchown(file, Some(old.uid()), None);
    }
    let _ = file.set_permissions(old.permissions());
}
