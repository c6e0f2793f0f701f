//! Runs a crate's fuzz targets in every test run: on their seeds, among which is all that the
//! fuzzer has found, and on seeded damage to them. Other random tests take their seeds from here.

use std::fs;
use std::ops::Range;
use std::path::Path;

use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

/// The name of a folder of seeds, and a function that says whether it accepted an input.
pub type Target = (&'static str, fn(&[u8]) -> bool);

const ROUNDS: usize = 2000;

/// The seeds of a random test: `usual` of them, or as many as `HOLDFAST_SEEDS` says.
pub fn seeds(usual: u64) -> Range<u64> {
    0..std::env::var("HOLDFAST_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

fn corpus(target: &str) -> Vec<Vec<u8>> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../seeds").join(target);
    let mut paths =
        Vec::from_iter(fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()));
    paths.sort();
    paths.iter().map(|path| fs::read(path).unwrap()).collect()
}

/// A seed with a few bytes changed to another's, or one changed to anything.
fn damaged(seeds: &[Vec<u8>], rng: &mut ChaCha8Rng) -> Vec<u8> {
    let mut stretch = || {
        let seed = seeds.choose(rng).unwrap();
        let start = rng.random_range(0..=seed.len());
        (seed.clone(), start..seed.len().min(start + rng.random_range(0..8)))
    };
    let ((mut bytes, old), (donor, new)) = (stretch(), stretch());
    match bytes.get_mut(old.start) {
        Some(byte) if rng.random_ratio(1, 4) => *byte = rng.random(),
        _ => drop(bytes.splice(old, donor[new].iter().copied())),
    }
    bytes
}

/// Panics if a target does, on one of its seeds or on a damaged copy of one.
pub fn run(targets: &[Target]) {
    for &(name, target) in targets {
        let (seeds, mut rng) = (corpus(name), ChaCha8Rng::seed_from_u64(0));
        assert!(seeds.iter().filter(|seed| target(seed)).count() > 0, "{name}");
        let accepted = (0..ROUNDS).filter(|_| target(&damaged(&seeds, &mut rng))).count();
        // A target that refused everything, or nothing, would be testing little.
        assert!((ROUNDS / 50..ROUNDS).contains(&accepted), "{name} accepted {accepted}");
    }
}
