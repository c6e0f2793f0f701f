//! What a process asks of the user's C: a hook for each input and output, and the functions.

use askama::Template;
use holdfast_model::{FunctionId, Model, ProcessId, Role, Type, VarId};

use crate::c_expr::{WORD, convert};
use crate::c_layout::break_long_lines;
use crate::c_value::c_type;
use crate::files::Files;
use crate::names::{HOOK_PREFIX, function_symbol, function_wrapper};
use crate::{Target, paths};

#[derive(Template)]
#[template(path = "holdfast.h.j2", escape = "none")]
struct Header<'a> {
    name: &'a str,
    target: Target,
    inputs: &'a [Hook],
    outputs: &'a [Hook],
    /// All the model's, because one file may define functions that different processes call.
    functions: Vec<Function>,
}

#[derive(Template)]
#[template(path = "stand_ins.c.j2", escape = "none")]
struct StandIns<'a> {
    name: &'a str,
    inputs: &'a [Hook],
    outputs: &'a [Hook],
}

/// The header that declares them, and in a test build a stand-in for each hook.
pub(crate) fn hook_files(model: &Model, process: ProcessId, target: Target) -> Files {
    let hooks = |role| {
        let has_hook = |&var: &VarId| model[var].role == role && model[var].frame.is_none();
        let variables = model.variables_of(process).filter(has_hook);
        Vec::from_iter(variables.map(|var| Hook::of(model, var)))
    };
    let (name, inputs, outputs) = (&model[process].name, &hooks(Role::Input), &hooks(Role::Output));
    let functions = model.function_ids().map(|id| Function::of(model, id)).collect();
    let header = Header { name, target, inputs, outputs, functions };
    let mut files = Files::from([(paths::header(name), break_long_lines(&header.to_string()))]);
    if target != Target::Production {
        let stand_ins = StandIns { name, inputs, outputs };
        files.insert(
            format!("{}/stand_ins.c", paths::process_folder(name)),
            break_long_lines(&stand_ins.to_string()),
        );
    }
    files
}

pub(crate) struct Hook {
    pub name: String,
    pub is_read_afresh: bool,
    is_input: bool,
    ty: Type,
}

impl Hook {
    /// `var` is an output, or an input that no frame carries.
    pub(crate) fn of(model: &Model, var: VarId) -> Hook {
        let is_input = model[var].role == Role::Input;
        let verb = if is_input { "read" } else { "write" };
        Hook {
            name: format!("{HOOK_PREFIX}{verb}_{}", model[var].name),
            is_read_afresh: model.can_be_struck(holdfast_model::Target::Input(var)),
            is_input,
            ty: model[var].ty,
        }
    }

    fn prototype(&self) -> String {
        let (name, ty) = (&self.name, c_type(self.ty));
        if self.is_input {
            format!("{ty} {name}(void)")
        } else {
            format!("void {name}({ty} value)")
        }
    }
}

/// The user defines `pure_NAME`. An action calls it through `call_NAME`, which tells the supervisor.
pub(crate) struct Function {
    pub index: usize,
    name: String,
    arguments: Vec<Type>,
    returns: Type,
}

impl Function {
    pub(crate) fn of(model: &Model, id: FunctionId) -> Function {
        let holdfast_model::Function { name, arguments, returns, .. } = model[id].clone();
        Function { index: id.0, name, arguments, returns }
    }

    /// What the user's C calls it.
    pub(crate) fn symbol(&self) -> String {
        function_symbol(&self.name)
    }

    pub(crate) fn wrapper(&self) -> String {
        function_wrapper(&self.name)
    }

    /// The name for its index among the model's functions.
    pub(crate) fn index_name(&self) -> String {
        format!("FUNCTION_{}", self.name)
    }

    pub(crate) fn c_returns(&self) -> String {
        c_type(self.returns)
    }

    pub(crate) fn prototype(&self, name: &str) -> String {
        let typed = self.arguments.iter().zip(self.parameters());
        let list =
            Vec::from_iter(typed.map(|(&ty, name)| format!("{} {name}", c_type(ty)))).join(", ");
        let list = if list.is_empty() { "void" } else { &list };
        format!("{} {name}({list})", self.c_returns())
    }

    /// A C type can hold more than the model's, so the result is wrapped like any other value.
    pub(crate) fn wrapped_call(&self) -> String {
        let list = Vec::from_iter(self.parameters()).join(", ");
        convert(&format!("{}({list})", self.symbol()), self.returns, self.returns)
    }

    /// The call as [`holdfast_model::wire::MadeCall`] reads it.
    pub(crate) fn words(&self) -> Vec<String> {
        let names = self.parameters().chain(["result".to_owned()]);
        let types = self.arguments.iter().chain([&self.returns]);
        let values = names.zip(types).map(|(name, &ty)| convert(&name, ty, WORD));
        [self.index_name()].into_iter().chain(values).collect()
    }

    fn parameters(&self) -> impl Iterator<Item = String> {
        (1..=self.arguments.len()).map(|number| format!("arg{number}"))
    }
}
