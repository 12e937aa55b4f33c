// SPDX-License-Identifier: GPL-2.0
//! Reading what users wrote, and writing results without losing older ones.

use anyhow::{bail, ensure, Context, Result};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::{fs, fs::Permissions};
use tempfile::NamedTempFile;

/// `scripts/lab` builds the lab for the checkout that it runs in.
pub fn checkout() -> &'static Path {
    let manifest = Path::new(env!("CARGO_MANIFEST_DIR"));
    manifest.ancestors().nth(3).unwrap_or(manifest)
}

/// UTF-8, or UTF-16 with a byte-order mark, with any kind of line ending.
pub fn read_text(path: &Path) -> Result<String> {
    let bytes = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units = bytes.chunks_exact(2).map(|pair| unit([pair[0], pair[1]]));
        String::from_utf16(&Vec::from_iter(units)).ok()
    };
    let text = match bytes[..] {
        [0xff, 0xfe, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8(bytes.clone()).ok(),
    };
    let Some(text) = text.filter(|text| !text.contains('\0')) else {
        let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        let line = 1 + valid
            .split('\0')
            .next()
            .unwrap_or(valid)
            .matches('\n')
            .count();
        bail!(
            "{}, line {line}, is not Unicode text: save it as UTF-8",
            path.display()
        );
    };
    Ok(text
        .trim_start_matches('\u{feff}')
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

/// Everything under `directory`, in order of name.
pub fn tree(directory: &Path) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    let entries = directory.read_dir();
    for entry in entries.with_context(|| format!("cannot list {}", directory.display()))? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            found.extend(tree(&entry.path())?);
        }
        found.push(entry.path());
    }
    found.sort();
    Ok(found)
}

fn draft_beside(path: &Path) -> Result<NamedTempFile> {
    let directory = path
        .parent()
        .filter(|parent| !parent.as_os_str().is_empty());
    let directory = directory.unwrap_or(Path::new("."));
    ensure!(
        directory.is_dir(),
        "cannot write {}: no such directory",
        path.display()
    );
    let draft = tempfile::Builder::new()
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(directory);
    draft.map_err(|error| anyhow::anyhow!("cannot write {}: {}", path.display(), error.kind()))
}

/// Fail before a long run, not after it. The extension also keeps a slip of
/// the hand from overwriting a scenario.
pub fn check_output(path: &Path, extension: &str) -> Result<()> {
    ensure!(
        path.extension().is_some_and(|found| found == extension) && !path.is_dir(),
        "{} must be a file whose name ends in .{extension}",
        path.display()
    );
    draft_beside(path).map(drop)
}

/// The file is replaced whole or not at all.
pub fn write(path: &Path, text: &str) -> Result<()> {
    let mut draft = draft_beside(path)?;
    let written = draft
        .write_all(text.as_bytes())
        .and_then(|()| Ok(draft.persist(path)?));
    written
        .map(drop)
        .with_context(|| format!("cannot write {}", path.display()))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_byte_of_a_code_page_is_found_by_its_line() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, b"a\nvid\xe9o\nb\n").unwrap();
        let message = super::read_text(file.path()).unwrap_err().to_string();
        assert!(message.contains("line 2, is not Unicode"), "{message}");
    }

    #[test]
    fn text_saved_on_windows_reads_the_same() {
        let file = tempfile::NamedTempFile::new().unwrap();
        for bytes in [&b"\xef\xbb\xbfa\r\n"[..], b"\xff\xfea\0\r\0\n\0"] {
            std::fs::write(&file, bytes).unwrap();
            assert_eq!(super::read_text(file.path()).unwrap(), "a\n");
        }
    }
}
