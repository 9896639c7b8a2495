//! Typed references between the tables of an image.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::ops::Range;

pub use zerocopy::little_endian::{U16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, Unaligned};

/// The position of one `T` in its table.
#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(transparent)]
pub struct Id<T>(U32, PhantomData<fn() -> T>);

impl<T> Id<T> {
    /// The id of the entry at `index`.
    #[inline]
    pub const fn new(index: usize) -> Self {
        Id(U32::new(index as u32), PhantomData)
    }

    /// The position in the table.
    #[inline]
    pub const fn index(self) -> usize {
        self.0.get() as usize
    }
}

/// An [`Id`], or all ones for none.
#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(transparent)]
pub struct Opt<T>(U32, PhantomData<fn() -> T>);

impl<T> Opt<T> {
    /// No entry.
    pub const NONE: Self = Opt(U32::MAX_VALUE, PhantomData);

    /// The id, if there is one.
    #[inline]
    pub fn get(self) -> Option<Id<T>> {
        (self != Self::NONE).then_some(Id(self.0, PhantomData))
    }
}

impl<T> From<Option<Id<T>>> for Opt<T> {
    fn from(id: Option<Id<T>>) -> Self {
        id.map_or(Self::NONE, |id| Opt(id.0, PhantomData))
    }
}

/// A run of `T`s in their table: the first one's position, then their count.
#[derive(FromBytes, IntoBytes, KnownLayout, Immutable, Unaligned)]
#[repr(transparent)]
pub struct Span<T>([U32; 2], PhantomData<fn() -> T>);

impl<T> Span<T> {
    /// No entries.
    pub const EMPTY: Self = Span::new(0, 0);

    /// The `len` entries from `start`.
    pub const fn new(start: usize, len: usize) -> Self {
        Span([U32::new(start as u32), U32::new(len as u32)], PhantomData)
    }

    /// The number of entries.
    #[inline]
    pub fn len(self) -> usize {
        self.0[1].get() as usize
    }

    /// Whether there are no entries.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.len() == 0
    }

    /// The positions in the table.
    #[inline]
    pub fn range(self) -> Range<usize> {
        let start = self.0[0].get() as usize;
        start..start.saturating_add(self.len())
    }

    /// The id of each entry.
    #[inline]
    pub fn ids(self) -> impl DoubleEndedIterator<Item = Id<T>> + ExactSizeIterator + Clone {
        self.range().map(Id::new)
    }
}

// Derives would ask the same of `T`.
macro_rules! plain_value {
    ($($reference:ident),*) => {$(
        impl<T> Clone for $reference<T> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<T> Copy for $reference<T> {}

        impl<T> PartialEq for $reference<T> {
            fn eq(&self, other: &Self) -> bool {
                self.0 == other.0
            }
        }

        impl<T> Eq for $reference<T> {}

        impl<T> Hash for $reference<T> {
            fn hash<H: Hasher>(&self, state: &mut H) {
                self.0.hash(state);
            }
        }

        impl<T> fmt::Debug for $reference<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    )*};
}

plain_value!(Id, Opt, Span);

/// Declares structs and one-byte enums that are read in place.
macro_rules! wire {
    ($($(#[$meta:meta])* pub $keyword:ident $name:ident $body:tt $(;)?)*) => {
        $(wire!(@$keyword $(#[$meta])* $name $body);)*
    };
    (@struct $(#[$meta:meta])* $name:ident { $($fields:tt)* }) => {
        wire!(@derive $(#[$meta])* #[repr(C)] pub struct $name { $($fields)* });
    };
    (@struct $(#[$meta:meta])* $name:ident ( $($fields:tt)* )) => {
        wire!(@derive $(#[$meta])* #[repr(C)] pub struct $name ( $($fields)* ););
    };
    (@enum $(#[$meta:meta])* $name:ident $variants:tt) => {
        wire!(@derive $(#[$meta])* #[repr(u8)] pub enum $name $variants);
    };
    (@derive $item:item) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[derive(zerocopy::TryFromBytes, zerocopy::IntoBytes, zerocopy::KnownLayout)]
        #[derive(zerocopy::Immutable, zerocopy::Unaligned)]
        $item
    };
}

pub(crate) use wire;
