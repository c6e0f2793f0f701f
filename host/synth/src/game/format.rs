//! Reads a game from TOML.

use holdfast_model::Diagnostic;
use holdfast_model::toml::{Node, Read, document};
use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::{Graph, Position, Vertex};

/// The newest `format` that this release reads.
const FORMAT_VERSION: i64 = 1;
const MAX_LOCALS: usize = 256;
const VERTICES: &str = r#"[["idle", "idle"]]"#;

/// What the file calls a local game and its positions.
pub(super) struct Names {
    pub(super) local: String,
    pub(super) positions: Vec<String>,
}

/// The game, and the names in each local game.
pub(super) fn read(source: &str) -> Result<(Graph, Vec<Names>), Diagnostic> {
    let document = document(source)?;
    let root = Node::root(&document);
    root.check_format("game", FORMAT_VERSION)?;
    let root = root.table(&["format", "initial", "goal", "local", "move"])?;

    let nodes = root.entries_of("local")?;
    if let Some(excess) = nodes.get(MAX_LOCALS) {
        return Err(excess.key_error(format!("there are more than {MAX_LOCALS} local games")));
    }
    let locals = Locals(nodes.iter().map(Local::read).collect::<Read<_>>()?);
    if nodes.is_empty() {
        return Err(Diagnostic::new(0..0, "the game has no local game")
            .with_help("add one, as in `[local.A]`"));
    }

    let mut graph = Graph {
        initial: locals.vertices(root.require("initial", VERTICES)?)?,
        goals: FxHashSet::from_iter(locals.vertices(root.require("goal", VERTICES)?)?),
        ..Graph::default()
    };
    for node in root.list_of("move")? {
        let (from, to) = locals.environment_move(&node)?;
        graph.environment.entry(from).or_default().extend(to);
    }
    let mut names = Vec::new();
    for local in locals.0 {
        names.push(local.names);
        graph.locals.push(local.positions);
    }
    Ok((graph, names))
}

struct Local<'a> {
    names: Names,
    positions: Vec<Position>,
    numbers: FxHashMap<&'a str, usize>,
}

impl<'a> Local<'a> {
    fn read(node: &Node<'a>) -> Read<Local<'a>> {
        let table = node.table(&["environment", "control"])?;
        let names = Names { local: node.key.to_owned(), positions: Vec::new() };
        let mut local = Local { names, positions: Vec::new(), numbers: FxHashMap::default() };
        for name in table.require("environment", r#"["idle"]"#)?.list()? {
            local.declare(name.string()?, Position::Environment, |why| name.error(why))?;
        }
        let controls = table.entries_of("control")?;
        for control in &controls {
            let position = Position::Control(Vec::new());
            local.declare(control.key, position, |why| control.key_error(why))?;
        }
        for control in &controls {
            local.positions[local.numbers[control.key]] = local.edges(control)?;
        }
        Ok(local)
    }

    fn declare(
        &mut self,
        name: &'a str,
        position: Position,
        error: impl Fn(String) -> Diagnostic,
    ) -> Read<()> {
        if self.numbers.insert(name, self.positions.len()).is_some() {
            let message = format!("`{}` already has a position `{name}`", self.names.local);
            return Err(error(message).with_help("rename or remove one of them"));
        }
        self.names.positions.push(name.to_owned());
        self.positions.push(position);
        Ok(())
    }

    fn edges(&self, control: &Node) -> Read<Position> {
        let (mut targets, mut listed) = (Vec::new(), FxHashSet::default());
        for node in control.list()? {
            let target = self.position(&node)?;
            if self.is_control(target) {
                return Err(node
                    .error(format!("`{}` is a control position", node.string()?))
                    .with_help("a choice leads to a position in this game's `environment`"));
            }
            targets.extend(listed.insert(target).then_some(target));
        }
        Ok(Position::Control(targets))
    }

    fn position(&self, node: &Node) -> Read<usize> {
        let name = node.string()?;
        self.numbers.get(name).copied().ok_or_else(|| {
            let kind = format!("position of `{}`:", self.names.local);
            Diagnostic::unknown(node.span.clone(), &kind, name, &self.names.positions)
        })
    }

    fn is_control(&self, position: usize) -> bool {
        self.positions[position].targets().is_some()
    }
}

struct Locals<'a>(Vec<Local<'a>>);

impl Locals<'_> {
    fn vertices(&self, node: &Node) -> Read<Vec<Vertex>> {
        node.one_or_more()?.iter().map(|vertex| self.vertex(vertex, |_, _| Ok(()))).collect()
    }

    /// `allows` is given each local game's number and position, and may say what is wrong with it.
    fn vertex(
        &self,
        node: &Node,
        allows: impl Fn(usize, usize) -> Result<(), (&'static str, &'static str)>,
    ) -> Read<Vertex> {
        let shape = || {
            let names = Vec::from_iter(self.0.iter().map(|local| local.names.local.as_str()));
            format!("a vertex is a list of one position for each of {}", names.join(", "))
        };
        let parts = node.list().map_err(|_| node.error("this is no vertex").with_help(shape()))?;
        if parts.len() != self.0.len() {
            let message = format!("this vertex has length {}, not {}", parts.len(), self.0.len());
            return Err(node.error(message).with_help(shape()));
        }
        let read = |(index, (local, part)): (usize, (&Local, &Node))| {
            let position = local.position(part)?;
            allows(index, position).map(|()| position).map_err(|(fault, help)| {
                part.error(format!("`{}` {fault}", local.names.positions[position])).with_help(help)
            })
        };
        self.0.iter().zip(&parts).enumerate().map(read).collect()
    }

    fn environment_move(&self, node: &Node) -> Read<(Vertex, Vec<Vertex>)> {
        let table = node.table(&["from", "to"])?;
        let from = table.require("from", r#"["idle", "idle"]"#)?;
        let from = self.vertex(from, |local, position| {
            let help = "the environment moves only when no local game is at one";
            if self.0[local].is_control(position) {
                return Err(("is a control position", help));
            }
            Ok(())
        })?;
        let successor = |node: &Node| {
            let help = "a move leaves each local game where it is, or at a control position";
            let to = self.vertex(node, |local, position| {
                if position != from[local] && !self.0[local].is_control(position) {
                    return Err(("is another environment position", help));
                }
                Ok(())
            })?;
            if to == from {
                return Err(node
                    .error("this move changes nothing")
                    .with_help("take at least one local game to a control position"));
            }
            Ok(to)
        };
        let to = table.require("to", VERTICES)?.one_or_more()?;
        let to = to.iter().map(successor).collect::<Read<_>>()?;
        Ok((from, to))
    }
}
