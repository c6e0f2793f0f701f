//! The C file of one process: its variables, a function for each action, and its tables.
//!
//! The file holds all that depends on the model, and the runtime sees it only through `process.h`.
//! An action is a plain function that knows nothing of time: its row in the table says when it runs.
//!
//! ```text
//! { do = "if !valid(m) then send req", window = ["67ms", "68ms"] }
//!
//! static void action_3(void)
//! {
//!     if (!state.valid_m) {
//!         hf_send(SLOT_req_0, state.var_req);
//!     }
//! }
//! {action_3, .release = 67, .deadline = 68, .wcet = HF_CYCLES(1000000), .every = 1},
//! ```

use askama::Template;
use holdfast_model::wire::{self, InputRead, MadeCall};
use holdfast_model::{
    ActionId, ClosedModel, Effect, Operand, ProcessId, Rate, Role, Time, Type, VarId,
};

use crate::GenerateError;
use crate::bit_timing::BitTiming;
use crate::board::Board;
use crate::c_expr::{self, Translator, WORD, convert, field, field_name};
use crate::c_layout::break_long_lines;
use crate::c_value::{CValue, c_type};
use crate::expiry::Expiries;
use crate::frames::{Frames, c_id, send_statement};
use crate::hooks::{Function, Hook};

/// Each level is one in the compiler's tree of the expression, and GCC crashes on some tens of thousands.
const DEEPEST_EXPRESSION: usize = 4096;

#[derive(Template)]
#[template(path = "process.c.j2", escape = "none")]
pub(crate) struct ProcessFile {
    pub name: String,
    pub build_id: u64,
    /// For each value that the harness supplies, in its order.
    pub input_names: Vec<String>,
    pub observed: Vec<String>,
    pub frames: Frames,
    pub expiries: Expiries,
    pub expression_depth: usize,
    pub call_words: usize,
    /// Bytes, if it has any of the user's C.
    pub user_stack: Option<usize>,
    pub functions: Vec<Function>,
    fields: Vec<Field>,
    pub actions: Vec<Action>,
    input_reads: Vec<String>,
    output_writes: Vec<String>,
    timing: Option<BitTiming>,
    sync: Option<Sync>,
    incoming_ids: Vec<String>,
}

struct Sync {
    /// For each time keeper, the name and the value of its references' id.
    keepers: Vec<(String, String)>,
    rank: usize,
    listening: u64,
    opening_gap: u64,
    interval: u64,
    holdover: u64,
    skew: Time,
}

struct Field {
    name: String,
    c_type: String,
    init: String,
    note: String,
}

pub(crate) struct Action {
    text: String,
    body: Vec<String>,
    release: u64,
    deadline: u64,
    wcet: Time,
    rate: Rate,
}

impl ProcessFile {
    /// `tick` is the kernel's, which divides the model's. The build id is left at 0.
    pub(crate) fn new(
        model: &ClosedModel,
        process: ProcessId,
        board: &Board,
        tick: Time,
    ) -> Result<ProcessFile, GenerateError> {
        let view = View { model, process, tick };
        let read_at_start = |input| {
            let value = view.read(InputRead { input, reader: None });
            format!("{} = {value};", field(model, Operand::Value(input)))
        };
        let write = |output| {
            format!("{}({});", Hook::of(model, output).name, field(model, Operand::Value(output)))
        };
        let outputs = model.variables_of(process).filter(|&var| model[var].role == Role::Output);
        let functions = model.functions_of(process).into_iter().map(|id| Function::of(model, id));
        let functions = Vec::from_iter(functions);
        let has_user_c = !functions.is_empty() || !model[process].sources.is_empty();
        let frames = Frames::of(model, process, tick);
        let hooked_inputs = model.inputs_of(process).filter(|&input| model[input].frame.is_none());
        let sync = view.sync();
        let followed = sync.iter().flat_map(|sync| {
            let others = sync.keepers.iter().enumerate().filter(|&(rank, _)| rank != sync.rank);
            others.map(|(_, (name, _))| name.clone())
        });
        let incoming_ids = frames.incoming_ids().chain(followed).collect();
        let as_word =
            |&read: &Operand| convert(&field(model, read), model.operand_type(read), WORD);
        Ok(ProcessFile {
            name: model[process].name.clone(),
            build_id: 0,
            input_names: wire::supplied(model, process)
                .iter()
                .map(|&r| view.input_name(r))
                .collect(),
            observed: wire::reported(model, process).iter().map(as_word).collect(),
            expiries: Expiries::of(model, process, &frames.outgoing, board, tick)?,
            frames,
            incoming_ids,
            sync,
            expression_depth: view.expression_depth()?,
            call_words: MadeCall::most_words(model, process),
            user_stack: has_user_c.then_some(model[process].user_stack),
            functions,
            fields: view.fields(),
            actions: model.actions_of(process).map(|id| view.action(id)).collect(),
            input_reads: hooked_inputs.map(read_at_start).collect(),
            output_writes: outputs.map(write).collect(),
            timing: view.bit_timing(board)?,
        })
    }

    pub(crate) fn code(&self) -> String {
        break_long_lines(&self.to_string())
    }
}

/// The model as one process sees it.
struct View<'a> {
    model: &'a ClosedModel,
    process: ProcessId,
    tick: Time,
}

impl View<'_> {
    fn fields(&self) -> Vec<Field> {
        let model = self.model;
        let values = model.variables_of(self.process).map(|var| Field {
            name: field_name(model, Operand::Value(var)),
            c_type: c_type(model[var].ty),
            init: CValue::literal(model[var].ty, model[var].init).text,
            note: model[var].ty.to_string(),
        });
        let flagged = model.variables_of(self.process).filter(|&var| model.has_valid_flag(var));
        let flags = flagged.map(|var| Field {
            name: field_name(model, Operand::Valid(var)),
            c_type: "bool".to_owned(),
            init: "false".to_owned(),
            note: match model[var].frame {
                Some(_) => "whether its frame came during the period before".to_owned(),
                None => "whether a frame has written it in this period".to_owned(),
            },
        });
        values.chain(flags).collect()
    }

    fn input_name(&self, read: InputRead) -> String {
        let reader = read.reader.map(|action| format!("ACTION_{}_", action.index + 1));
        format!("{}INPUT_{}", reader.unwrap_or_default(), self.model[read.input].name)
    }

    fn read(&self, read: InputRead) -> String {
        let (index, ty) = (self.input_name(read), self.model[read.input].ty);
        if self.model[read.input].frame.is_some() {
            let latched = convert(&field(self.model, Operand::Value(read.input)), ty, WORD);
            return convert(&format!("hf_latched_input({index}, {latched})"), WORD, ty);
        }
        let hook = Hook::of(self.model, read.input);
        // No action sees this one. It is the true value, which only the harness knows, for the goal.
        let is_for_goal = hook.is_read_afresh && read.reader.is_none();
        let sensed = if is_for_goal {
            "0u".to_owned()
        } else {
            convert(&format!("{}()", hook.name), ty, WORD)
        };
        convert(&format!("hf_input({index}, {sensed})"), WORD, ty)
    }

    fn action(&self, id: ActionId) -> Action {
        let action = self.model.action(id);
        Action {
            text: action.text.clone(),
            body: self.body(id),
            release: action.window.release.div_floor(self.tick),
            deadline: action.window.deadline.div_floor(self.tick),
            wcet: action.wcet,
            rate: action.rate,
        }
    }

    fn body(&self, id: ActionId) -> Vec<String> {
        let (model, statement) = (self.model, &self.model.action(id).statement);
        let locals: Vec<VarId> = model.fresh_reads(id).collect();
        let translator = Translator { model, locals: &locals };
        let effect = match &statement.effect {
            Effect::Assign(var, expr) => {
                let value = translator.assigned(model[*var].ty, expr);
                format!("{} = {value};", field(model, Operand::Value(*var)))
            }
            Effect::Send(message) => send_statement(model, id, *message),
            Effect::Recv(_) => "/* The delivery itself writes the variable. */".to_owned(),
            Effect::Skip => "/* Nothing. */".to_owned(),
        };
        let declare = |&input: &VarId| {
            let (ty, name) = (c_type(model[input].ty), field_name(model, Operand::Value(input)));
            format!("const {ty} {name} = {};", self.read(InputRead { input, reader: Some(id) }))
        };
        let mut lines: Vec<String> = locals.iter().map(declare).collect();
        match &statement.guard {
            None => lines.push(effect),
            Some(guard) => lines.extend([
                format!("if ({}) {{", translator.assigned(Type::Bool, guard)),
                format!("    {effect}"),
                "}".to_owned(),
            ]),
        }
        lines
    }

    fn expression_depth(&self) -> Result<usize, GenerateError> {
        let depth = |id: ActionId| {
            let statement = &self.model.action(id).statement;
            Some((statement.expressions().map(c_expr::depth).max()?, id.index + 1))
        };
        match self.model.actions_of(self.process).filter_map(depth).max().unwrap_or_default() {
            (depth @ ..=DEEPEST_EXPRESSION, _) => Ok(depth),
            (_, action) => Err(GenerateError::TooManyOperators {
                process: self.model[self.process].name.clone(),
                action,
                most: DEEPEST_EXPRESSION,
            }),
        }
    }

    fn sync(&self) -> Option<Sync> {
        let network = self.model.network_of(self.process)?;
        let sync = self.model.clock_sync(network)?;
        let keepers = self.model.time_keepers(network);
        let name = |process: ProcessId| format!("REFERENCE_ID_{}", self.model[process].name);
        Some(Sync {
            keepers: keepers.iter().map(|keeper| (name(keeper.process), c_id(keeper.id))).collect(),
            rank: keepers.iter().take_while(|keeper| keeper.process != self.process).count(),
            listening: sync.listening,
            opening_gap: sync.opening_gap.div_ceil(self.tick),
            interval: sync.interval,
            holdover: sync.holdover,
            skew: self.model.clock_skew,
        })
    }

    fn bit_timing(&self, board: &Board) -> Result<Option<BitTiming>, GenerateError> {
        let model = self.model;
        let networks = model.networks_of(self.process);
        // The runtime drives one controller, however many a board has.
        let controllers = board.can.controllers.min(1);
        if networks.len() > controllers {
            let names: Vec<_> = networks.iter().map(|&n| format!("`{}`", model[n].name)).collect();
            return Err(GenerateError::TooManyNetworks {
                process: model[self.process].name.clone(),
                networks: names.join(" and "),
                board: board.name.clone(),
                controllers,
            });
        }
        let Some(network) = networks.first().map(|&network| &model[network]) else {
            return Ok(None);
        };
        let timing = BitTiming::find(&board.can, network.bitrate);
        timing.map(Some).ok_or_else(|| GenerateError::Bitrate {
            network: network.name.clone(),
            bitrate: network.bitrate,
            board: board.name.clone(),
            clock_hz: board.can.clock_hz,
        })
    }
}
