//! The places in an image at which the rig learns what the runtime is doing. It only watches.

use crate::chip::Chip;
use crate::image::Image;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Landmark {
    /// It has booted. A production image would not wait here, but is held all the same.
    AwaitsInputs,
    CreatesTask,
    /// SysTick has just been started.
    StartsKernel,
    BeginsPeriod,
    Halts,
}

const FUNCTIONS: [(&str, Landmark); 4] = [
    ("xTaskCreateStatic", Landmark::CreatesTask),
    ("vPortSVCHandler", Landmark::StartsKernel),
    ("platform_period_began", Landmark::BeginsPeriod),
    ("platform_halt", Landmark::Halts),
];

pub(crate) struct Landmarks {
    functions: Vec<(u32, Landmark)>,
    /// The addresses of the kernel's count of ticks, and of its value when the period began.
    tick_count: u32,
    period_start: u32,
}

impl Landmarks {
    pub(crate) fn of(image: &Image, is_production: bool) -> Result<Landmarks, String> {
        let booted = if is_production { "supervisor_start" } else { "platform_await_harness" };
        let functions = FUNCTIONS.into_iter().chain([(booted, Landmark::AwaitsInputs)]);
        let find = |(name, landmark)| Ok((image.function(name)?, landmark));
        let address = |source, name| image.variable(source, name).map(|scalar| scalar[0].address);
        Ok(Landmarks {
            functions: functions.map(find).collect::<Result<_, String>>()?,
            tick_count: address("kernel/", "xTickCount")?,
            period_start: address("runtime/schedule.c", "period_start")?,
        })
    }

    pub(crate) fn addresses(&self) -> impl Iterator<Item = u32> {
        self.functions.iter().map(|&(address, _)| address)
    }

    pub(crate) fn at(&self, pc: u32) -> Option<Landmark> {
        self.functions.iter().find(|&&(address, _)| address == pc).map(|&(_, landmark)| landmark)
    }

    /// At [`Landmark::BeginsPeriod`]: the period's number, and the expiry of SysTick that began it.
    pub(crate) fn period(&self, Chip { cpu, .. }: &Chip) -> Option<(u32, u64)> {
        let ticks_ago = cpu.word(self.tick_count)?.wrapping_sub(cpu.word(self.period_start)?);
        let last_handled = cpu.ticks()?.last().saturating_sub(cpu.tick_is_pending().into());
        Some((cpu.register(0), last_handled.saturating_sub(ticks_ago.into())))
    }
}
