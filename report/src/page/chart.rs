//! Counts under names, over time.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde_json::{Value as Json, json};

/// As many as the page has colours. The rest are drawn as one.
const MOST_SERIES: usize = 10;
/// Of the rest, a legend names so many at each moment.
const MOST_LEADERS: usize = 5;

#[derive(Default)]
pub struct Chart {
    /// A series is as long as up to the last moment at which it was counted.
    series: BTreeMap<String, Vec<u64>>,
}

impl Chart {
    pub fn record<'a>(&mut self, moment: usize, counts: impl IntoIterator<Item = (&'a str, u64)>) {
        for (name, count) in counts {
            let series = self.series.entry(name.to_owned()).or_default();
            series.resize(moment, 0);
            series.push(count);
        }
    }

    pub fn forget(&mut self, name: &str) {
        self.series.remove(name);
    }

    /// The series, the largest first, and the sum of those that there is no colour for, with the
    /// largest among them at each moment.
    pub fn into_json(self, title: &str, moments: usize) -> Json {
        let mut series: Vec<_> = self.series.into_iter().collect();
        series.sort_by_cached_key(|(_, counts)| Reverse(counts.iter().sum::<u64>()));
        series.iter_mut().for_each(|(_, counts)| counts.resize(moments, 0));
        let rest = series.split_off(series.len().min(MOST_SERIES));
        let sum = |moment: usize| rest.iter().map(|(_, counts)| counts[moment]).sum::<u64>();
        let others: Option<Vec<_>> = (!rest.is_empty()).then(|| (0..moments).map(sum).collect());
        let mut names = Vec::new();
        let mut positions = BTreeMap::new();
        let mut leaders_at = |moment: usize| {
            let counts = rest.iter().map(|(name, counts)| (name, counts[moment]));
            let mut counts: Vec<_> = counts.filter(|&(_, count)| count > 0).collect();
            counts.sort_by_key(|&(_, count)| Reverse(count));
            let numbered = counts.into_iter().take(MOST_LEADERS).map(|(name, count)| {
                let position = positions.entry(name).or_insert_with(|| {
                    names.push(name);
                    names.len() - 1
                });
                (*position, count)
            });
            numbered.collect::<Vec<_>>()
        };
        let leaders: Vec<_> = others.iter().flat_map(|_| 0..moments).map(&mut leaders_at).collect();
        json!({ "title": title, "series": series, "others": others, "names": names, "leaders": leaders })
    }
}
