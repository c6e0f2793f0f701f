//! Finds what changed since an earlier run. This does not change the verdict.

use std::collections::BTreeMap;
use std::fmt;

use holdfast_campaign::Verdict;

use crate::figure::Figure;
use crate::results::{Change, Comparison, Results};
use crate::test::Judgement;

const ABSENT: &str = "absent";

impl Comparison {
    /// Tests are matched by name.
    pub fn new(earlier: &Results, now: &Results) -> Comparison {
        let mut before = BTreeMap::from_iter(earlier.judged().map(|(_, t, r)| (&t.name, r)));
        let (mut changes, mut moved) = (Vec::new(), Vec::new());
        for test in &now.tests {
            let (old, Some(new)) = (before.remove(&test.name), &test.result) else { continue };
            changes.extend(verdict_change(&test.name, old, Some(new)));
            moved.extend(old.into_iter().flat_map(|old| figure_changes(&test.name, old, new)));
        }
        changes.extend(
            before.into_iter().flat_map(|(name, old)| verdict_change(name, Some(old), None)),
        );
        for list in [&mut changes, &mut moved] {
            list.sort_by_key(|change| !change.worse);
        }
        changes.extend(moved);
        Comparison { label: earlier.label.clone(), changes }
    }
}

fn verdict_change(test: &str, old: Option<&Judgement>, new: Option<&Judgement>) -> Option<Change> {
    let show = |result: &Judgement| match (result.status, result.verdict.as_deref()) {
        (Verdict::Pass, Some(verdict)) => format!("{verdict} (expected)"),
        (Verdict::Fail, Some(verdict)) => format!("{verdict} (unexpected)"),
        _ => Verdict::Inconclusive.to_string(),
    };
    let [before, after] = [old, new].map(|result| result.map_or(ABSENT.to_owned(), show));
    let [was, is] = [old, new].map(|result| result.map_or(Verdict::Pass, |result| result.status));
    let (test, what) = (test.to_owned(), "verdict".to_owned());
    (before != after).then_some(Change { test, what, before, after, worse: is > was })
}

fn figure_changes(test: &str, old: &Judgement, new: &Judgement) -> Vec<Change> {
    let mut before = BTreeMap::from_iter(old.figures.iter().map(|figure| (&figure.name, figure)));
    let mut pairs =
        Vec::from_iter(new.figures.iter().map(|f| (&f.name, before.remove(&f.name), Some(f))));
    pairs.extend(before.into_iter().map(|(name, figure)| (name, Some(figure), None)));
    // Figures come and go with a verdict, and that change has been told.
    let same_verdict = old.verdict == new.verdict;
    pairs.retain(|(_, was, is)| was != is && (same_verdict || was.and(*is).is_some()));
    let change = |(name, was, is): (&String, Option<&Figure>, Option<&Figure>)| Change {
        test: test.to_owned(),
        what: name.clone(),
        before: was.map_or(ABSENT.to_owned(), Figure::show),
        after: is.map_or(ABSENT.to_owned(), Figure::show),
        worse: was.zip(is).is_some_and(|(was, is)| is.is_worse_than(was)),
    };
    pairs.into_iter().map(change).collect()
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Change { test, what, before, after, worse } = self;
        write!(f, "{test}: {what}: {before} -> {after}{}", if *worse { " (worse)" } else { "" })
    }
}
