//! A closed model as Promela, for a second opinion from SPIN.
//!
//! The opinion is only worth having if it is independent. So this reads the order of a period
//! straight from the windows, and works out faults, budgets, rates and the past by itself.

mod budget;
mod expression;
mod failure;
mod frame;
mod layout;
mod names;
mod past;
mod period;
mod values;

use holdfast_model::ClosedModel;

/// How every export starts.
pub const PROMELA_BANNER: &str = "/* Written by holdfast export promela.";

pub struct Promela {
    pub text: String,
    /// One sentence for each type of which SPIN is given only some values. If there are none,
    /// its search is as complete as the proof.
    pub narrowing: Vec<String>,
}

/// Promela in which an assertion can fail only if `model` is violated. `None` if the model calls a
/// function: SPIN would have to remember every result that it had chosen. Also `None` if no inputs
/// were found that meet `assume`.
pub fn promela(model: &ClosedModel) -> Option<Promela> {
    if !model.called_functions().is_empty() {
        return None;
    }
    let domains = values::Domains::new(model)?;
    let narrowing = domains.narrowing();
    let title = model.name.chars().take(80);
    let title = String::from_iter(title.map(|c| if c.is_alphanumeric() { c } else { '-' }));
    let mut lines = vec![
        PROMELA_BANNER.to_owned(),
        format!(" * The model `{title}`: period after period, in every order, under every fault."),
        " *".to_owned(),
        " *     spin -a FILE && gcc -O2 -DSAFETY -o pan pan.c && ./pan -m10000000 -b".to_owned(),
        " *".to_owned(),
        " * `errors: 0` means that the goals hold. Variables keep their width and arithmetic"
            .to_owned(),
        " * wraps at 64 bits, so a failed assertion is a real violation.".to_owned(),
    ];
    if narrowing.is_empty() {
        lines.push(" * No data is narrowed.".to_owned());
    } else {
        lines.push(" * Wide data is narrowed, so a pass speaks only for these values:".to_owned());
        lines.extend(narrowing.iter().map(|sentence| format!(" *   {sentence}")));
    }
    lines.extend([" */".to_owned(), String::new()]);
    lines.extend(period::lines(model, &domains));
    Some(Promela { text: lines.join("\n") + "\n", narrowing })
}
