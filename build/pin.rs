//! Makes programs record a library's absolute path. Unlike an rpath, that also holds for crates that depend on ours.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Result, output, store};

/// The library itself if the loader will find it unaided, and otherwise a private copy that is found by its path.
pub fn lasting(library: &Path) -> Result<PathBuf> {
    if loader_finds(library) {
        return Ok(library.to_owned());
    }
    println!("cargo::rerun-if-changed={}", library.display());
    let mut contents = DefaultHasher::new();
    fs::read(library).map_err(|error| format!("{} is unreadable ({error})", library.display()))?.hash(&mut contents);
    store::copy(&format!("z3-{:016x}", contents.finish()), |_| Ok(library.to_owned()))
}

fn loader_finds(library: &Path) -> bool {
    if cfg!(target_os = "macos") {
        let install_name = output(Command::new("otool").arg("-DX").arg(library));
        return install_name.is_ok_and(|name| name.starts_with('/'));
    }
    let Some(folder) = library.parent() else { return false };
    let multiarch = folder.to_string_lossy().contains("-linux-");
    let base = if multiarch { folder.parent().unwrap_or(folder) } else { folder };
    // The linkers of Nix and Guix add an rpath for whatever they link from their stores.
    ["/lib", "/lib64", "/usr/lib", "/usr/lib64"].iter().any(|standard| base == Path::new(standard))
        || ["/nix/store", "/gnu/store"].iter().any(|store| folder.starts_with(store))
}

/// Edits `draft` so that, once it has been moved to `destination`, programs linked with it look for it there.
pub fn to_path(draft: &Path, destination: &Path) -> Result<()> {
    if cfg!(target_os = "macos") {
        output(Command::new("install_name_tool").arg("-id").arg(destination).arg(draft))?;
        return output(Command::new("codesign").args(["--force", "--sign", "-"]).arg(draft)).map(drop);
    }
    let inaccessible = |error| format!("{} could not be edited ({error})", draft.display());
    let mut image = fs::read(draft).map_err(inaccessible)?;
    drop_soname(&mut image).ok_or("its library is not an ELF shared object")?;
    fs::write(draft, image).map_err(inaccessible)
}

/// For a library without a `DT_SONAME` entry, linkers record the path they were given. The image is for this
/// machine, so its words have the native size and byte order.
fn drop_soname(image: &mut [u8]) -> Option<()> {
    const WORD: usize = size_of::<usize>();
    const ENTRY: usize = 2 * WORD;
    const PT_DYNAMIC: u32 = 2;
    const DT_SONAME: usize = 14;
    let word = |at: usize| Some(usize::from_ne_bytes(*image.get(at..)?.first_chunk()?));
    let half = |at: usize| Some(usize::from(u16::from_ne_bytes(*image.get(at..)?.first_chunk()?)));

    image.strip_prefix(b"\x7fELF")?;
    let (headers, header_size, header_count) = (word(24 + WORD)?, half(30 + 3 * WORD)?, half(32 + 3 * WORD)?);
    let dynamic = (0..header_count)
        .map(|index| headers + index * header_size)
        .find(|&header| image.get(header..header + 4) == Some(&PT_DYNAMIC.to_ne_bytes()))?;
    let start = word(dynamic + WORD)?;
    let end = start + word(dynamic + 4 * WORD)?;
    if let Some(soname) = (start..end).step_by(ENTRY).find(|&entry| word(entry) == Some(DT_SONAME)) {
        image.get_mut(soname..end)?.copy_within(ENTRY.., 0);
    }
    Some(())
}
