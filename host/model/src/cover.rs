//! The cover points of a model: all that a test of it should reach.
//!
//! They are both outcomes of each guard, both arms of each `?:`, the premise of each `implies`, and
//! each location of a fault. A branch is reached only where C would evaluate it, so its condition
//! has the whole way to it. The prover and the judge each evaluate that by themselves.
//!
//! ```text
//! if on then n := n < 9 ? n + 1 : 0
//!
//! guard   on                 guard   !on
//! arm     on && n < 9        arm     on && !(n < 9)
//! ```

use std::collections::BTreeSet;

use crate::{ActionId, BinaryOp, ClosedModel, Effect, Expr, FaultLocation, UnaryOp};

#[derive(Clone, Debug, PartialEq)]
pub enum CoverPoint {
    Branch(Branch),
    Fault(FaultLocation),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Branch {
    pub origin: Origin,
    pub kind: BranchKind,
    /// It is reached when its action runs, or its goal is evaluated, and this is true there.
    pub condition: Expr,
    /// The last part of the condition, and the value that it must have.
    test: Expr,
    outcome: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Action(ActionId),
    /// An index into the model's `goals`.
    Goal(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BranchKind {
    Guard,
    /// Of the `?:` with this number within its action or goal, from 1.
    Arm(usize),
    Premise,
}

/// What a solver has found out about a cover point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reachability {
    /// The model has a run to it.
    Reachable,
    /// It has one if the user's functions give certain results, which nobody has seen them give.
    ForSomeFunctions,
    /// It is proven that no run reaches it.
    Unreachable,
    Unknown,
}

impl ClosedModel {
    /// The [branches](Self::branches), and then the locations of faults in their order.
    pub fn cover_points(&self) -> Vec<CoverPoint> {
        let locations = self.faults.iter().flat_map(|fault| FaultLocation::all(self, fault));
        let faults = BTreeSet::from_iter(locations).into_iter().map(CoverPoint::Fault);
        self.branches().into_iter().map(CoverPoint::Branch).chain(faults).collect()
    }

    /// Those of the actions, and then those of the goals.
    pub fn branches(&self) -> Vec<Branch> {
        let mut branches = Vec::new();
        for action in self.action_ids() {
            let statement = &self.action(action).statement;
            let mut walk = Walk::new(Origin::Action(action), &mut branches);
            if let Some(guard) = &statement.guard {
                walk.add(BranchKind::Guard, guard, true);
                walk.add(BranchKind::Guard, guard, false);
                walk.visit(guard);
                walk.path.push(guard.clone());
            }
            match &statement.effect {
                Effect::Assign(_, value) => walk.visit(value),
                Effect::Send(_) | Effect::Recv(_) | Effect::Skip => {}
            }
        }
        for (index, goal) in self.goals.iter().enumerate() {
            Walk::new(Origin::Goal(index), &mut branches).visit(&goal.expr);
        }
        branches
    }
}

impl CoverPoint {
    /// `guard`, `arm`, `premise` or `fault`.
    pub fn kind(&self) -> &'static str {
        match self {
            CoverPoint::Branch(branch) => match branch.kind {
                BranchKind::Guard => "guard",
                BranchKind::Arm(_) => "arm",
                BranchKind::Premise => "premise",
            },
            CoverPoint::Fault(_) => "fault",
        }
    }

    /// What happens there: `` `n < 9` is false in `?:` 1 ``, or `message-loss`.
    pub fn name(&self, model: &ClosedModel) -> String {
        let branch = match self {
            CoverPoint::Branch(branch) => branch,
            CoverPoint::Fault(location) => return location.kind().name().to_owned(),
        };
        let test = || match branch.origin {
            Origin::Action(_) => branch.test.print(model, &|operand| model.local_name(operand)),
            Origin::Goal(_) => branch.test.print(model, &|operand| model.operand_name(operand)),
        };
        match branch.kind {
            BranchKind::Guard => format!("the guard is {}", branch.outcome),
            BranchKind::Arm(number) => {
                format!("`{}` is {} in `?:` {number}", test(), branch.outcome)
            }
            BranchKind::Premise => format!("the premise `{}` is true", test()),
        }
    }

    pub fn place(&self, model: &ClosedModel) -> String {
        match self {
            CoverPoint::Branch(branch) => match branch.origin {
                Origin::Action(action) => model.describe(action),
                Origin::Goal(goal) => format!("goal {} (`{}`)", goal + 1, model.goals[goal].text),
            },
            CoverPoint::Fault(location) => location.describe(model),
        }
    }
}

/// Lists the branches of one action or goal.
struct Walk<'a> {
    origin: Origin,
    /// What must be true for the present part to be evaluated.
    path: Vec<Expr>,
    choices: usize,
    branches: &'a mut Vec<Branch>,
}

impl<'a> Walk<'a> {
    fn new(origin: Origin, branches: &'a mut Vec<Branch>) -> Walk<'a> {
        Walk { origin, path: Vec::new(), choices: 0, branches }
    }

    fn add(&mut self, kind: BranchKind, test: &Expr, outcome: bool) {
        let mut parts = self.path.iter().cloned().chain([having(test.clone(), outcome)]);
        let first = parts.next().expect("the test is one");
        let condition = chain(first, parts.map(|part| (BinaryOp::And, part)).collect());
        let (origin, test) = (self.origin, test.clone());
        self.branches.push(Branch { origin, kind, condition, test, outcome });
    }

    fn visit(&mut self, expr: &Expr) {
        match expr {
            Expr::Const(_) | Expr::Read(_) | Expr::Healthy(_) => {}
            Expr::Unary(_, inner) => self.visit(inner),
            Expr::Call(call) => call.arguments.iter().for_each(|(_, expr)| self.visit(expr)),
            // A past moves on in every period, whether or not its value is needed.
            Expr::Past(past) => {
                let path = std::mem::take(&mut self.path);
                self.visit(&past.operand);
                self.path = path;
            }
            Expr::Choice(parts) => {
                let [condition, then, otherwise] = &**parts;
                self.visit(condition);
                self.choices += 1;
                let kind = BranchKind::Arm(self.choices);
                for (outcome, arm) in [(true, then), (false, otherwise)] {
                    self.add(kind, condition, outcome);
                    self.visit_if(having(condition.clone(), outcome), arm);
                }
            }
            Expr::Chain(first, rest) => self.visit_chain(first, rest),
        }
    }

    fn visit_chain(&mut self, first: &Expr, rest: &[(BinaryOp, Expr)]) {
        if rest[0].0 == BinaryOp::Implies {
            self.add(BranchKind::Premise, first, true);
        }
        self.visit(first);
        for (place, (op, right)) in rest.iter().enumerate().filter(|(_, (_, e))| has_branch(e)) {
            let left = || chain(first.clone(), rest[..place].to_vec());
            match [0, 1].map(|left| op.short_circuit(left).is_some()) {
                [false, false] => self.visit(right),
                [ends_if_false, _] => self.visit_if(having(left(), ends_if_false), right),
            }
        }
    }

    fn visit_if(&mut self, condition: Expr, expr: &Expr) {
        self.path.push(condition);
        self.visit(expr);
        self.path.pop();
    }
}

fn has_branch(expr: &Expr) -> bool {
    expr.parts().any(|part| match part {
        Expr::Chain(_, rest) => rest[0].0 == BinaryOp::Implies,
        _ => matches!(part, Expr::Choice(_)),
    })
}

/// Whether `test` has this `outcome`.
fn having(test: Expr, outcome: bool) -> Expr {
    if outcome { test } else { Expr::Unary(UnaryOp::Not, Box::new(test)) }
}

fn chain(first: Expr, rest: Vec<(BinaryOp, Expr)>) -> Expr {
    if rest.is_empty() { first } else { Expr::Chain(Box::new(first), rest) }
}
