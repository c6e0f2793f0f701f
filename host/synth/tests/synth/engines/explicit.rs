//! Explicit games: their format, and the solver against trying every strategy.

use std::collections::BTreeMap;

use holdfast_synth::Limits;
use holdfast_synth::game::{Game, Moves, Outcome};
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

const BOTH: [Moves; 2] = [Moves::Simultaneous, Moves::Interleaved];
const ENVIRONMENT: [&str; 2] = ["e0", "e1"];
const CONTROL: [&str; 2] = ["c0", "c1"];

type Vertex = Vec<&'static str>;
/// By local game and control position.
type Edges = BTreeMap<(usize, &'static str), Vec<&'static str>>;

struct RandomGame {
    locals: usize,
    edges: Edges,
    environment: BTreeMap<Vertex, Vec<Vertex>>,
    initial: Vec<Vertex>,
    goals: Vec<Vertex>,
}

fn product<T: Clone>(options: impl Iterator<Item = Vec<T>>) -> Vec<Vec<T>> {
    options.fold(vec![Vec::new()], |heads, lasts| {
        let with = |last: &T| {
            Vec::from_iter(heads.iter().map(|h| [h, std::slice::from_ref(last)].concat()))
        };
        lasts.iter().flat_map(with).collect()
    })
}

impl RandomGame {
    fn new(seed: u64) -> RandomGame {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let locals = rng.random_range(2..=3);
        let mut edges = Edges::new();
        for key in (0..locals).flat_map(|local| CONTROL.map(|position| (local, position))) {
            edges.insert(key, ENVIRONMENT.into_iter().filter(|_| rng.random_bool(0.85)).collect());
        }
        let mut some = |vertices: &[Vertex], most: usize| {
            let count = rng.random_range(1..=most);
            Vec::from_iter(vertices.sample(rng, count).cloned())
        };
        let quiet = product((0..locals).map(|_| ENVIRONMENT.to_vec()));
        let mut environment = BTreeMap::new();
        for from in &quiet {
            let next = product(from.iter().map(|&stays| [&CONTROL[..], &[stays]].concat()));
            environment.insert(from.clone(), some(&next[..next.len() - 1], 3));
        }
        environment.remove(&some(&quiet, 1)[0]);
        let all = product((0..locals).map(|_| [ENVIRONMENT, CONTROL].concat()));
        let goals = [some(&quiet, 2), some(&all, 2 * locals)].concat();
        RandomGame { locals, edges, environment, initial: some(&all, 2), goals }
    }

    fn text(&self) -> String {
        let mut text = format!("initial = {:?}\ngoal = {:?}\n", self.initial, self.goals);
        for local in 0..self.locals {
            text += &format!("[local.{local}]\nenvironment = {ENVIRONMENT:?}\n");
            for position in CONTROL {
                text += &format!("control.{position} = {:?}\n", self.edges[&(local, position)]);
            }
        }
        for (from, to) in &self.environment {
            text += &format!("[[move]]\nfrom = {from:?}\nto = {to:?}\n");
        }
        text
    }

    fn strategies(&self) -> Vec<Edges> {
        let choices = self.edges.iter().map(|(&key, targets)| match &targets[..] {
            [] => vec![(key, Vec::new())],
            _ => targets.iter().map(|&to| (key, vec![to])).collect(),
        });
        product(choices).into_iter().map(Edges::from_iter).collect()
    }

    /// The longest play, if all of them end at a goal.
    fn play(&self, strategy: &Edges, moves: Moves) -> Option<usize> {
        let lengths = self.initial.iter().map(|v| self.play_on(vec![v.clone()], strategy, moves));
        lengths.collect::<Option<Vec<_>>>()?.into_iter().max()
    }

    fn play_on(&self, play: Vec<Vertex>, strategy: &Edges, moves: Moves) -> Option<usize> {
        let (vertex, before) = play.split_last().unwrap();
        if self.goals.contains(vertex) || before.contains(vertex) {
            return self.goals.contains(vertex).then_some(before.len());
        }
        let targets = |local: usize| strategy.get(&(local, vertex[local])).cloned();
        let moved = |movers: &[usize]| {
            let own = |local| targets(local).filter(|_| movers.contains(&local));
            product((0..self.locals).map(|local| own(local).unwrap_or(vec![vertex[local]])))
        };
        let choosers = Vec::from_iter((0..self.locals).filter(|&local| targets(local).is_some()));
        let next = match moves {
            _ if choosers.is_empty() => self.environment.get(vertex)?.clone(),
            Moves::Simultaneous => moved(&choosers),
            Moves::Interleaved => choosers.chunks(1).flat_map(moved).collect(),
        };
        let lengths =
            next.into_iter().map(|to| self.play_on([&play[..], &[to]].concat(), strategy, moves));
        lengths.collect::<Option<Vec<_>>>()?.into_iter().max()
    }
}

#[test]
fn random_games_are_won_exactly_when_some_strategy_wins_every_play() {
    let (mut won, mut lost, mut long, mut differ) = (0, 0, 0, 0);
    for seed in crate::common::seeds(600) {
        let random = RandomGame::new(seed);
        let (game, strategies) = (Game::parse(&random.text()).unwrap(), random.strategies());
        let [simultaneous, interleaved] = BOTH.map(|moves| {
            let context = || format!("seed {seed}, {moves:?}\n{}", random.text());
            let can_win = strategies.iter().any(|strategy| random.play(strategy, moves).is_some());
            let outcome = game.solve(moves, &Limits::default());
            let Outcome::Won { strategy, longest_play } = outcome else {
                assert!(outcome == Outcome::Lost && !can_win, "{outcome:?}, {}", context());
                lost += 1;
                return false;
            };
            let mut edges = random.edges.clone();
            for ((local, from), targets) in &mut edges {
                let choice =
                    strategy.iter().find(|c| c.local == local.to_string() && c.from == *from);
                targets.retain(|to| *to == choice.unwrap().to);
            }
            assert_eq!(random.play(&edges, moves), Some(longest_play), "{}", context());
            (won, long) = (won + 1, long + usize::from(longest_play > 4));
            true
        });
        differ += usize::from(simultaneous != interleaved);
    }
    assert!(won >= 200 && lost >= 200 && long >= 30 && differ >= 3, "{won} {lost} {long} {differ}");
}

/// A game with one local game, whose control position `c` leads to `b`.
fn small(initial: &str, goal: &str) -> String {
    format!(
        "initial = [[{initial}]]\ngoal = [[{goal}]]\n\
         [local.L]\nenvironment = ['a', 'b', 'far']\ncontrol = {{ c = ['b'], stuck = [] }}\n\
         [[move]]\nfrom = ['a']\nto = [['c']]\n"
    )
}

#[test]
fn a_goal_need_not_be_initial_and_a_dead_end_loses() {
    for moves in BOTH {
        let longest = |initial, goal| match Game::parse(&small(initial, goal))
            .unwrap()
            .solve(moves, &Limits::default())
        {
            Outcome::Won { longest_play, .. } => Some(longest_play),
            Outcome::Lost => None,
            Outcome::Inconclusive(why) => panic!("{why}"),
        };
        assert_eq!(longest("'a'", "'b'"), Some(2));
        assert_eq!(longest("'stuck'", "'stuck'"), Some(0));
        assert_eq!(longest("'a'", "'far'"), None, "the environment has no move at `b`");
        assert_eq!(longest("'stuck'", "'b'"), None, "the local game has no edge");
    }
}

#[test]
fn a_game_with_too_many_moves_is_inconclusive() {
    let mut text = format!("initial = [{:?}]\ngoal = [{:?}]\n", ["c"; 40], ["a"; 40]);
    for local in 0..40 {
        text += &format!("[local.{local}]\nenvironment = ['a', 'b']\ncontrol.c = ['a', 'b']\n");
    }
    let outcome = Game::parse(&text).unwrap().solve(Moves::Simultaneous, &Limits::default());
    assert_eq!(outcome, Outcome::Inconclusive("the game has more than 400000 moves".to_owned()));
}

#[test]
fn each_mistake_is_named_with_its_line_and_column() {
    let cases = [
        (
            "initial",
            "format = 2\nnew = 1\ninitial",
            "1:10 this game is in format 2, which is newer",
        ),
        ("goal", "gaol", "2:1 unknown key `gaol`; did you mean `goal`?"),
        ("goal = [['b']]", "", "1:1 the key `goal` is missing"),
        ("[['b']]", "[]", "2:8 `goal` is empty"),
        ("[['b']]", "['b']", "2:9 this is no vertex; a vertex is a list of one position for"),
        ("[['b']]", "[['b', 'b']]", "2:9 this vertex has length 2, not 1"),
        ("[['b']]", "[['fat']]", "2:10 unknown position of `L`: `fat`; did you mean `far`?"),
        ("stuck", "far", "5:24 `L` already has a position `far`"),
        ("c = ['b']", "c = ['stuck']", "5:18 `stuck` is a control position"),
        ("from = ['a']", "from = ['c']", "7:9 `c` is a control position"),
        ("[['c']]", "[['b']]", "8:8 `b` is another environment position"),
        ("[['c']]", "[['a']]", "8:7 this move changes nothing"),
    ];
    for (right, wrong, expected) in cases {
        let text = small("'a'", "'b'").replace(right, wrong);
        let error = Game::parse(&text).err().unwrap();
        let ((line, column), help) = (error.position(&text), error.help.as_deref().unwrap());
        let told = format!("{line}:{column} {error}; {help}");
        assert!(told.starts_with(expected), "{told}");
    }
}
