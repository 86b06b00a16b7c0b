//! Keeps private copies of Z3 where they outlive the checkout and the target directory.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use crate::{Result, library_name, out_dir, pin, setting};

/// The private copy called `name`. If there is none, it is made from the library whose path `obtain` returns;
/// `obtain` is given an empty folder to work in.
pub fn copy(name: &str, obtain: impl FnOnce(&Path) -> Result<PathBuf>) -> Result<PathBuf> {
    let name = format!("{name}-{}", std::env::var("TARGET").unwrap_or_default());
    let folders: Vec<PathBuf> = homes().into_iter().chain([out_dir()]).map(|home| home.join(&name)).collect();
    let mut existing = folders.iter().map(|folder| folder.join(library_name()));
    let library = match existing.find(|library| library.is_file()) {
        Some(library) => library,
        None => create(&folders, obtain)?,
    };
    if library.starts_with(out_dir()) {
        println!(
            "cargo::warning=Z3 is kept in the target directory, which the binary will therefore need. \
             Set XDG_DATA_HOME to a writable folder to keep it there."
        );
    }
    Ok(library)
}

/// Per-user folders, best first. Shared ones such as /tmp are left out: another user could put code there.
fn homes() -> Vec<PathBuf> {
    let folder = |variable| setting(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    let data = folder("XDG_DATA_HOME").or_else(|| Some(folder("HOME")?.join(".local/share")));
    [data, folder("CARGO_HOME")].into_iter().flatten().map(|home| home.join("regolog")).collect()
}

/// Prepares the copy aside and renames it into place, so that concurrent builds never see half a file.
fn create(folders: &[PathBuf], obtain: impl FnOnce(&Path) -> Result<PathBuf>) -> Result<PathBuf> {
    let (folder, scratch) = folders
        .iter()
        .find_map(|folder| {
            fs::create_dir_all(folder).ok()?;
            Some((folder, tempfile::tempdir_in(folder).ok()?))
        })
        .ok_or("no folder to keep it in is writable")?;
    let (draft, library) = (scratch.path().join("draft"), folder.join(library_name()));
    let unwritable = |error| format!("{} could not be written ({error})", library.display());
    fs::write(&draft, fs::read(obtain(scratch.path())?).map_err(unwritable)?).map_err(unwritable)?;
    pin::to_path(&draft, &library)?;
    let publish = || {
        let file = File::options().write(true).open(&draft)?;
        // Cargo would take a file written during the build script for a change, and build everything again.
        file.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(1 << 30))?;
        file.sync_all()?;
        fs::rename(&draft, &library)
    };
    publish().map_err(unwritable)?;
    Ok(library)
}
