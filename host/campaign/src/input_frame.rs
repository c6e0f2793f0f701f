//! A frame of a device outside the model, from which the boards take inputs.

use std::collections::BTreeMap;

use holdfast_model::{Background, BitField, Model, NetworkId, VarId};

/// A network, and an index into its `background`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FrameId(pub NetworkId, pub usize);

#[derive(Clone, Debug)]
pub(crate) struct InputFrame {
    pub id: FrameId,
    /// Of all the processes that read it. Their bits may overlap.
    pub inputs: Vec<(VarId, BitField)>,
    /// Its least interval lets it come only once in so many periods.
    pub every: u32,
}

impl FrameId {
    /// The frame that `input` comes from, if it comes from one.
    pub(crate) fn of(model: &Model, input: VarId) -> Option<FrameId> {
        model[input].frame.as_ref().map(|source| FrameId(source.network, source.frame))
    }

    pub(crate) fn background(self, model: &Model) -> &Background {
        &model[self.0].background[self.1]
    }

    /// As in the model. If another network has a frame of that name, it is `network.Name`.
    pub(crate) fn name(self, model: &Model) -> String {
        let own = &self.background(model).name;
        let frames = model.networks.iter().flat_map(|network| &network.background);
        let name = own.as_deref().unwrap_or_default();
        match frames.filter(|frame| frame.name == *own).count() {
            1 => name.to_owned(),
            _ => format!("{}.{name}", model[self.0].name),
        }
    }
}

impl InputFrame {
    pub(crate) fn all(model: &Model) -> Vec<InputFrame> {
        let mut inputs: BTreeMap<FrameId, Vec<_>> = BTreeMap::new();
        for var in model.var_ids() {
            if let Some((id, source)) = FrameId::of(model, var).zip(model[var].frame.as_ref()) {
                inputs.entry(id).or_default().push((var, source.field));
            }
        }
        let frame = |(id, inputs): (FrameId, _)| {
            let every = id.background(model).period.div_ceil(model.period);
            InputFrame { id, inputs, every: every.try_into().unwrap_or(u32::MAX) }
        };
        inputs.into_iter().map(frame).collect()
    }

    /// `data` with each input's value in its place. Of two that overlap, the later counts.
    pub(crate) fn pack(&self, values: &BTreeMap<VarId, i64>, data: i64) -> i64 {
        self.inputs.iter().fold(data, |data, (input, field)| insert(*field, values[input], data))
    }

    /// Gives each input the value that it has in `data`.
    pub(crate) fn unpack(&self, data: i64, values: &mut BTreeMap<VarId, i64>) {
        values.extend(self.inputs.iter().map(|&(input, field)| (input, field.read(data))));
    }
}

/// Gives `input` a value. Inputs that share bits of a frame with it change too.
pub(crate) fn set_input(
    frames: &[InputFrame],
    values: &mut BTreeMap<VarId, i64>,
    input: VarId,
    value: i64,
) {
    for frame in frames {
        if let Some(&(_, field)) = frame.inputs.iter().find(|&&(other, _)| other == input) {
            return frame.unpack(insert(field, value, frame.pack(values, 0)), values);
        }
    }
    values.insert(input, value);
}

fn insert(field: BitField, value: i64, data: i64) -> i64 {
    data & !field.place(-1) | field.place(value)
}
