//! For each of many keys, a short list of numbers.

/// Linked lists in one buffer, so that clearing costs only what was added.
#[derive(Debug)]
pub(crate) struct Lists {
    /// For each key, its last entry counted from 1, or 0.
    heads: Vec<u32>,
    /// Each is a key, an item, and the key's entry before it.
    entries: Vec<[u32; 3]>,
}

impl Lists {
    pub(crate) fn new(keys: usize) -> Self {
        Self { heads: vec![0; keys], entries: Vec::new() }
    }

    pub(crate) fn clear(&mut self) {
        self.entries.drain(..).for_each(|[key, ..]| self.heads[key as usize] = 0);
    }

    #[inline]
    pub(crate) fn add(&mut self, key: usize, item: usize) {
        self.entries.push([key as u32, item as u32, self.heads[key]]);
        self.heads[key] = self.entries.len() as u32;
    }

    #[inline]
    pub(crate) fn of(&self, key: usize) -> impl Iterator<Item = usize> {
        let entry = |link: u32| link.checked_sub(1).map(|position| self.entries[position as usize]);
        std::iter::successors(entry(self.heads[key]), move |&[.., before]| entry(before))
            .map(|[_, item, _]| item as usize)
    }
}
