//! Chooses the Z3 library to link: a given one, the system's, or a downloaded one. See docs/install.md.

mod pin;
mod pip;
mod store;
mod wheel;

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

type Result<T> = std::result::Result<T, String>;

const OLDEST_SUPPORTED: [u32; 3] = [4, 13, 3];

fn main() {
    println!("cargo::rerun-if-changed=build");
    if cfg!(feature = "vendored") || setting("DOCS_RS").is_some() {
        return;
    }
    if let Err(why) = choose() {
        let message = format!(
            "regolog needs Z3 {} or later, but {why}. Do one of these, then build again: \
             (1) install pip (`sudo apt install python3-pip`) and allow the download; \
             (2) `export REGOLOG_Z3_DIR=/path/to/folder`, naming the folder that holds {}; \
             (3) add `--features vendored` to compile Z3, which needs CMake 3.26 and a C++ compiler.",
            dotted(OLDEST_SUPPORTED),
            library_name()
        );
        println!("cargo::error={}", message.replace('\n', " "));
    }
}

fn choose() -> Result<()> {
    let given = setting("REGOLOG_Z3_DIR").map(PathBuf::from);
    if !cfg!(unix) || env::var_os("HOST") != env::var_os("TARGET") {
        // A library for another platform can be neither loaded nor adapted here.
        let folder = given.ok_or("it can find one by itself only in native builds on Unix")?;
        println!("cargo::rustc-link-search=native={}", folder.display());
        return Ok(());
    }
    let library = match given {
        Some(folder) => {
            let library = library_in(&folder)
                .ok_or_else(|| format!("REGOLOG_Z3_DIR ({}) holds no {}", folder.display(), library_name()))?;
            check_version(&library)?;
            pin::lasting(&library)?
        }
        None => match system_library() {
            Ok(library) => pin::lasting(&library)?,
            Err(unusable) => wheel::library().map_err(|failure| format!("{unusable}, and {failure}"))?,
        },
    };
    link(&library).map_err(|error| format!("{} could not be offered to the linker: {error}", library.display()))
}

/// An environment variable that is set and not empty. Changing it makes cargo choose again.
fn setting(name: &str) -> Option<OsString> {
    println!("cargo::rerun-if-env-changed={name}");
    env::var_os(name).filter(|value| !value.is_empty())
}

fn out_dir() -> PathBuf {
    env::var_os("OUT_DIR").expect("cargo sets OUT_DIR").into()
}

fn library_name() -> String {
    format!("{DLL_PREFIX}z3{DLL_SUFFIX}")
}

/// Z3's release archives keep the library in `bin`, its wheel in `z3/lib`.
fn library_in(folder: &Path) -> Option<PathBuf> {
    let candidates = ["", "lib", "lib64", "bin", "z3/lib"].map(|inner| folder.join(inner).join(library_name()));
    candidates.into_iter().find(|path| path.is_file()).and_then(|path| std::path::absolute(path).ok())
}

fn system_library() -> Result<PathBuf> {
    setting("PKG_CONFIG_PATH");
    let registered = output(Command::new("pkg-config").args(["--variable=libdir", "z3"])).ok();
    let multiarch = format!("/usr/lib/{}-linux-gnu", env::consts::ARCH);
    let usual = ["/usr/local/lib", "/usr/local/lib64", "/opt/homebrew/lib", &multiarch, "/usr/lib64", "/usr/lib"];
    let mut unusable = "the system has none".to_owned();
    let folders = registered.as_deref().filter(|folder| !folder.is_empty()).into_iter().chain(usual);
    for library in folders.map(|folder| Path::new(folder).join(library_name())).filter(|path| path.is_file()) {
        match check_version(&library) {
            Ok(()) => return Ok(library),
            Err(why) => unusable = why,
        }
    }
    Err(unusable)
}

/// Asks the library itself, since headers and pkg-config files may be missing or describe another copy.
fn check_version(library: &Path) -> Result<()> {
    type GetVersion = unsafe extern "C" fn(&mut u32, &mut u32, &mut u32, &mut u32);
    let unloadable = |error: libloading::Error| format!("{} does not load ({error})", library.display());
    let [mut major, mut minor, mut patch, mut revision] = [0; 4];
    // SAFETY: this is the library that the program is about to be linked with, and `GetVersion` is the signature
    // that every release gives `Z3_get_version`.
    unsafe {
        let loaded = libloading::Library::new(library).map_err(unloadable)?;
        let get_version = loaded.get::<GetVersion>(b"Z3_get_version").map_err(unloadable)?;
        get_version(&mut major, &mut minor, &mut patch, &mut revision);
    }
    let version = [major, minor, patch];
    if version < OLDEST_SUPPORTED {
        return Err(format!("{} is version {}", library.display(), dotted(version)));
    }
    Ok(())
}

fn dotted([major, minor, patch]: [u32; 3]) -> String {
    format!("{major}.{minor}.{patch}")
}

/// Makes the `-lz3` of z3-sys mean `library`. Cargo searches folders under the target directory before all others,
/// so an old system library loses even where z3-sys has found it.
fn link(library: &Path) -> std::io::Result<()> {
    let folder = out_dir().join("link");
    let stand_in = folder.join(library_name());
    fs::create_dir_all(&folder)?;
    if fs::symlink_metadata(&stand_in).is_ok() {
        fs::remove_file(&stand_in)?;
    }
    if cfg!(target_os = "macos") {
        fs::copy(library, &stand_in)?;
    } else {
        fs::write(&stand_in, format!("INPUT(\"{}\")\n", library.display()))?;
    }
    println!("cargo::rustc-link-search=native={}", folder.display());
    println!("cargo::rerun-if-changed={}", library.display());
    Ok(())
}

/// What a command prints, or the last line of its complaint.
fn output(command: &mut Command) -> Result<String> {
    let program = command.get_program().to_string_lossy().into_owned();
    let ended = command.output().map_err(|error| format!("{program}: {error}"))?;
    if !ended.status.success() {
        let complaint = String::from_utf8_lossy(&ended.stderr);
        let last = complaint.lines().rfind(|line| !line.trim().is_empty() && !line.starts_with("[notice]"));
        return Err(format!("{program}: {}", last.unwrap_or("failed")));
    }
    Ok(String::from_utf8_lossy(&ended.stdout).trim().to_owned())
}
