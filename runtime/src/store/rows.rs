//! A column that only some pages have.

use sbvm_interp::Row;

/// A `T` for each row, which is the default until it is written.
#[derive(Clone, Default)]
pub(crate) struct ByRow<T> {
    pages: Vec<Box<[T]>>,
    items: usize,
}

impl<T: Copy + Default> ByRow<T> {
    #[inline]
    pub fn bytes(&self) -> u64 {
        (size_of_val(&self.pages[..]) + self.items * size_of::<T>()) as u64
    }

    #[inline]
    pub fn get(&self, row: Row) -> T {
        self.page(row.page()).get(row.lane()).copied().unwrap_or_default()
    }

    /// The items of a page's first lanes.
    #[inline]
    fn page(&self, page: usize) -> &[T] {
        self.pages.get(page).map_or(&[], |items| items)
    }

    #[inline]
    pub fn get_mut(&mut self, row: Row) -> &mut T {
        if self.page(row.page()).len() <= row.lane() {
            self.grow(row);
        }
        &mut self.pages[row.page()][row.lane()]
    }

    #[cold]
    fn grow(&mut self, row: Row) {
        self.pages.resize_with(self.pages.len().max(row.page() + 1), Box::default);
        let (page, len) = (&mut self.pages[row.page()], (row.lane() + 1).next_power_of_two());
        self.items += len - page.len();
        *page = page.iter().copied().chain(std::iter::repeat(T::default())).take(len).collect();
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.pages.iter_mut().flatten()
    }

    /// Frees a page's items.
    pub fn vacate(&mut self, page: usize) {
        self.items -= self.pages.get_mut(page).map_or(0, |items| std::mem::take(items).len());
    }
}
