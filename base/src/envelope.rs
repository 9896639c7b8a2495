//! The header that every binary file starts with: magic, version, checksum and length.

use std::fmt;

use crate::{Limit, LimitExceeded, Limits};

/// Bytes before the payload.
pub const HEADER_BYTES: usize = 24;

/// One of sbvm's binary formats.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// A resolved world.
    Sbir,
    /// Bytecode.
    Image,
    /// A saved world.
    Snapshot,
}

impl Format {
    /// The format whose magic `bytes` starts with.
    pub fn of(bytes: &[u8]) -> Option<Format> {
        [Format::Sbir, Format::Image, Format::Snapshot]
            .into_iter()
            .find(|format| bytes.starts_with(format.magic()))
    }

    // The first byte is not UTF-8, so no source file can be mistaken for a binary one.
    fn magic(self) -> &'static [u8; 8] {
        match self {
            Format::Sbir => b"\x89sbvm-ir",
            Format::Image => b"\x89sbvm-bc",
            Format::Snapshot => b"\x89sbvm-sv",
        }
    }

    /// The version that this release writes.
    pub fn version(self) -> u32 {
        match self {
            Format::Sbir | Format::Image | Format::Snapshot => 3,
        }
    }

    /// Puts a header before `payload`.
    pub fn seal(self, payload: &[u8]) -> Vec<u8> {
        let mut file = [&[0; HEADER_BYTES], payload].concat();
        self.seal_in_place(self.version(), &mut file);
        file
    }

    /// Fills in the header of a `file` whose payload follows [`HEADER_BYTES`] of any value.
    pub fn seal_in_place(self, version: u32, file: &mut [u8]) {
        let (header, payload) = file.split_at_mut(HEADER_BYTES);
        header[..8].copy_from_slice(self.magic());
        header[8..12].copy_from_slice(&version.to_le_bytes());
        header[12..16].copy_from_slice(&checksum_of(version, payload).to_le_bytes());
        header[16..].copy_from_slice(&(payload.len() as u64).to_le_bytes());
    }

    /// Checks the header of `bytes`, and returns the version and the payload.
    pub fn open<'a>(
        self,
        bytes: &'a [u8],
        limits: &Limits,
    ) -> Result<(u32, &'a [u8]), EnvelopeError> {
        limits.check(Limit::FileBytes, bytes.len() as u64)?;
        let truncated = |expected| EnvelopeError::Truncated { expected, found: bytes.len() };
        match Format::of(bytes) {
            _ if bytes.is_empty() => return Err(EnvelopeError::Empty),
            Some(found) if found == self => {}
            Some(found) => return Err(EnvelopeError::OtherFormat { expected: self, found }),
            None if self.magic().starts_with(bytes) => {}
            None if bytes.starts_with(b"SBIR") => return Err(EnvelopeError::ForeignSbir),
            None => return Err(EnvelopeError::Unknown(self)),
        }
        let (header, payload) =
            bytes.split_at_checked(HEADER_BYTES).ok_or(truncated(HEADER_BYTES as u64))?;
        let number = |at: usize, len: usize| {
            header[at..at + len].iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte))
        };
        let (version, checksum, length) = (number(8, 4) as u32, number(12, 4), number(16, 8));
        if version > self.version() {
            return Err(EnvelopeError::Newer { format: self, version });
        }
        let intact = checksum == u64::from(checksum_of(version, payload));
        if !intact && length > payload.len() as u64 {
            return Err(truncated(length.saturating_add(HEADER_BYTES as u64)));
        }
        if !intact || version == 0 || length != payload.len() as u64 {
            return Err(EnvelopeError::Damaged);
        }
        Ok((version, payload))
    }
}

/// From version 3 on it covers the version, of which one flipped bit would give an earlier one.
fn checksum_of(version: u32, payload: &[u8]) -> u32 {
    crc32fast::hash(payload) ^ if version < 3 { 0 } else { version }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Format::Sbir => "an SBIR file",
            Format::Image => "a bytecode image",
            Format::Snapshot => "a snapshot",
        })
    }
}

/// Why a file's header was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum EnvelopeError {
    #[error("the file is empty")]
    Empty,
    #[error("the file is truncated: it has {found} of {expected} bytes")]
    Truncated { expected: u64, found: usize },
    #[error("the file is damaged: its contents do not match its header's checksum and length")]
    Damaged,
    #[error("the file is {found}, not {expected}")]
    OtherFormat { expected: Format, found: Format },
    #[error("the file is SBIR in another tool's encoding; compile from the `.sb` sources instead")]
    ForeignSbir,
    #[error("the file is not {0} written by sbvm, or its first bytes are damaged")]
    Unknown(Format),
    #[error(
        "the file is {format} of version {version}, and this sbvm reads up to version {}; \
         use a newer sbvm",
        format.version()
    )]
    Newer { format: Format, version: u32 },
    #[error(transparent)]
    Limit(#[from] LimitExceeded),
}
