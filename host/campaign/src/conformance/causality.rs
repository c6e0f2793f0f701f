//! Whether the delivery orders of all processes fit into one order of the whole period.
//!
//! Each event gets the latest release among the events that must precede it. An order exists if
//! no event waits for itself, and none is pushed past the time by which it has to happen.

use holdfast_model::{ProcessId, Time};

use super::schedule::Schedule;
use super::search::DeliveryOrder;
use crate::outages::Outages;

pub(super) fn holds(schedule: &Schedule, outages: &Outages, orders: &[&DeliveryOrder]) -> bool {
    // By process, the times of the actions so far, and the deliveries still to come.
    let mut ran: Vec<Vec<Time>> = vec![Vec::new(); orders.len()];
    let mut to_come: Vec<_> = orders.iter().map(|order| order.as_slice()).collect();
    let mut last_use = vec![Time::ZERO; schedule.model.variables.len()];
    loop {
        let (mut has_moved, mut is_waiting) = (false, false);
        for process in 0..orders.len() {
            let steps = schedule.steps_of(ProcessId(process), outages);
            loop {
                let count = ran[process].len();
                if let Some((arrival, _)) = to_come[process].first().filter(|(_, at)| *at == count)
                {
                    let Some(&sent) = ran[arrival.send.process.0].get(arrival.send.index) else {
                        is_waiting = true;
                        break;
                    };
                    let time = &mut last_use[arrival.destination.0];
                    *time = sent.max(*time);
                    if *time >= arrival.bound {
                        return false;
                    }
                    to_come[process] = &to_come[process][1..];
                } else if let Some(step) = steps.get(count) {
                    let uses = step.contested.iter().map(|var| last_use[var.0]);
                    let time =
                        uses.chain(ran[process].last().copied()).fold(step.not_before, Time::max);
                    if time >= step.before {
                        return false;
                    }
                    step.contested.iter().for_each(|var| last_use[var.0] = time);
                    ran[process].push(time);
                } else {
                    break;
                }
                has_moved = true;
            }
        }
        if !is_waiting || !has_moved {
            return !is_waiting;
        }
    }
}
