//! A piece of C that has a value, and the conversions between C's integer types.
//!
//! One rule holds for every [`CValue`]: **its value in C equals the model's, modulo 2 to the width
//! of its C type.** So the two are the same whenever the type holds the value's range. A signed
//! type is only ever chosen if it does, which is why no signed operation can overflow. An unsigned
//! type may hold just the low bits.
//!
//! ```text
//! the model, with a and b of type u32    C                  C type    range
//! a - b                                  (int64_t)a - b     I64       -4294967295..=4294967295
//! a - b, of which 32 bits are kept       a - b              U32       the same: only the low bits
//! ```

use std::ops::RangeInclusive;

use holdfast_model::{BinaryOp, Type};

pub(crate) type Range = RangeInclusive<i64>;

/// The smallest C type that holds `ty`.
pub(crate) fn c_type(ty: Type) -> String {
    match stored_as(ty) {
        Type::Bool => "bool".to_owned(),
        Type::Unsigned(bits) => format!("uint{bits}_t"),
        Type::Signed(bits) => format!("int{bits}_t"),
    }
}

/// The model's type that has all the values of [`c_type`].
pub(crate) fn stored_as(ty: Type) -> Type {
    let width = ty.bits().next_power_of_two().max(8);
    match ty {
        Type::Bool => Type::Bool,
        Type::Unsigned(_) => Type::Unsigned(width),
        Type::Signed(_) => Type::Signed(width),
    }
}

/// The types in which C calculates. Of two operands, it converts the earlier type to the later.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum CType {
    I32,
    U32,
    I64,
    U64,
}

impl CType {
    pub(crate) const ALL: [CType; 4] = [CType::I32, CType::U32, CType::I64, CType::U64];

    pub(crate) fn bits(self) -> i64 {
        match self {
            CType::I32 | CType::U32 => 32,
            CType::I64 | CType::U64 => 64,
        }
    }

    pub(crate) fn is_signed(self) -> bool {
        match self {
            CType::I32 | CType::I64 => true,
            CType::U32 | CType::U64 => false,
        }
    }

    pub(crate) fn holds(self, range: &Range) -> bool {
        covers(&self.range(), &widened(range))
    }

    /// As in the names of the functions in `arithmetic.h`.
    pub(crate) fn suffix(self) -> String {
        format!("{}{}", if self.is_signed() { 'i' } else { 'u' }, self.bits())
    }

    fn name(self) -> String {
        format!("{}int{}_t", if self.is_signed() { "" } else { "u" }, self.bits())
    }

    fn range(self) -> RangeInclusive<i128> {
        let least = if self.is_signed() { -(1 << (self.bits() - 1)) } else { 0 };
        least..=least + (1 << self.bits()) - 1
    }
}

/// The outermost operator, which decides where the text needs parentheses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// A name, a number, a call, a cast or a unary operator.
    Simple,
    Binary(BinaryOp),
    Choice,
}

#[derive(Clone, Debug)]
pub(crate) struct CValue {
    pub text: String,
    pub form: Form,
    /// After C's integer promotions.
    pub ty: CType,
    /// The values that it can have in the model.
    pub range: Range,
    /// The values that the compiler sees that it can have. It converts to a type that holds these
    /// without a warning, so without a cast.
    pub evident: RangeInclusive<i128>,
    /// Set for a number, which can be written in any type without a cast.
    pub constant: Option<i64>,
    /// Whether it is a `bool`, or the result of a comparison or of a logical operator.
    pub is_truth_value: bool,
}

impl CValue {
    pub(crate) fn new(text: String, form: Form, ty: CType, range: Range) -> CValue {
        CValue { text, form, ty, range, evident: ty.range(), constant: None, is_truth_value: false }
    }

    /// A variable, or a call, that is declared as the [`c_type`] of `ty` and has a value of `ty`.
    pub(crate) fn declared(text: String, ty: Type) -> CValue {
        let stored = stored_as(ty);
        let promoted = if CType::I32.holds(&stored.range()) { CType::I32 } else { CType::U32 };
        CValue {
            evident: widened(&stored.range()),
            is_truth_value: ty == Type::Bool,
            ..CValue::new(text, Form::Simple, promoted, ty.range())
        }
    }

    pub(crate) fn truth_value(text: String, form: Form) -> CValue {
        CValue { form, ..CValue::declared(text, Type::Bool) }
    }

    pub(crate) fn constant(value: i64) -> CValue {
        CValue::number(value, CType::I64)
    }

    /// A constant that is written as a value of `ty`.
    pub(crate) fn literal(ty: Type, value: i64) -> CValue {
        match ty {
            Type::Bool => {
                CValue { text: ty.show(value), is_truth_value: true, ..CValue::constant(value) }
            }
            Type::Unsigned(_) => CValue::number(value, CType::U32),
            Type::Signed(_) => CValue::constant(value),
        }
    }

    /// `value`, written for a calculation in `ty`. C gives a number the first type that holds it.
    fn number(value: i64, ty: CType) -> CValue {
        let range = value..=value;
        let bits = if ty.bits() == 32 { u64::from(value as u32) } else { value as u64 };
        let (text, ty) = match (ty.is_signed(), value) {
            (true, i64::MIN) => ("INT64_MIN".to_owned(), CType::I64),
            (true, -0x8000_0000) => ("INT32_MIN".to_owned(), CType::I32),
            (true, _) if CType::I32.holds(&range) => (value.to_string(), CType::I32),
            (true, _) => (value.to_string(), CType::I64),
            (false, _) if bits <= u32::MAX.into() => (format!("{bits}u"), CType::U32),
            (false, _) => (format!("{bits:#X}u"), CType::U64),
        };
        let seen = if ty.is_signed() { i128::from(value) } else { i128::from(bits) };
        let number = CValue::new(text, Form::Simple, ty, range);
        CValue { evident: seen..=seen, constant: Some(value), ..number }
    }

    /// The same, but in hexadecimal if it is an unsigned number: for a mask.
    pub(crate) fn in_hex(self) -> CValue {
        if self.constant.is_none() || self.ty.is_signed() {
            return self;
        }
        CValue { text: format!("{:#X}u", self.evident.start()), ..self }
    }

    /// Whether the C has lost all but the low 32 bits, so that it can only be used as a `U32`.
    pub(crate) fn is_truncated(&self) -> bool {
        self.ty.bits() == 32 && !CType::U32.holds(&self.range) && !CType::I32.holds(&self.range)
    }

    /// The model's own value. An unsigned type may have held the bits of a negative one.
    pub(crate) fn exact(self) -> CValue {
        assert!(!self.is_truncated(), "the high bits of `{}` are needed", self.text);
        let (text, ty) = match self.ty {
            ty if ty.holds(&self.range) => return self,
            CType::I32 | CType::U32 => (format!("hf_wrap_signed({}, 32)", self.text), CType::I32),
            CType::I64 | CType::U64 => (format!("hf_from_bits({})", self.text), CType::I64),
        };
        CValue::new(text, Form::Simple, ty, self.range)
    }

    /// How many casts and calls [`CValue::beside`] would add.
    pub(crate) fn casts_beside(&self, ty: CType) -> usize {
        match self.constant {
            Some(_) => usize::from(!ty.holds(&self.range)),
            None => usize::from(self.needs_its_sign(ty)) + usize::from(!self.converts_to(ty)),
        }
    }

    /// As an argument of type `ty`, or beside an operand of that type, where C converts it.
    pub(crate) fn beside(self, ty: CType) -> CValue {
        if let Some(value) = self.constant {
            return CValue::number(value, ty);
        }
        let value = if self.needs_its_sign(ty) { self.exact() } else { self };
        if value.converts_to(ty) { value } else { value.cast(ty) }
    }

    /// With just the type `ty`.
    pub(crate) fn converted(self, ty: CType) -> CValue {
        let value = self.beside(ty);
        if value.ty == ty { value } else { value.cast(ty) }
    }

    /// What an assignment leaves in a variable of type `ty`, which is not `bool`.
    pub(crate) fn wrapped(self, ty: Type) -> CValue {
        let stored = stored_as(ty);
        let value = if let Some(value) = self.constant {
            return CValue::literal(ty, ty.wrap(value));
        } else if covers(&widened(&ty.range()), &widened(&self.range)) {
            self.exact()
        } else if ty.is_signed() {
            let bits = if self.ty == CType::U64 { self.cast(CType::U32) } else { self };
            let text = format!("hf_wrap_signed({}, {})", bits.text, ty.bits());
            CValue::new(text, Form::Simple, CType::I32, ty.range())
        } else if ty == stored {
            self
        } else {
            let mask = ty.range().end().to_owned();
            let text = format!("{} & {mask:#X}u", self.beside(CType::U32).enclosed());
            let masked = CValue::new(text, Form::Binary(BinaryOp::BitAnd), CType::U32, ty.range());
            CValue { evident: widened(&ty.range()), ..masked }
        };
        if covers(&widened(&stored.range()), &value.evident) {
            return value;
        }
        CValue::declared(format!("({}){}", c_type(ty), value.enclosed()), ty)
    }

    /// The text, as the operand of a unary operator or a cast.
    pub(crate) fn enclosed(self) -> String {
        if self.form == Form::Simple { self.text } else { format!("({})", self.text) }
    }

    fn cast(self, ty: CType) -> CValue {
        let range = self.range.clone();
        CValue::new(format!("({}){}", ty.name(), self.enclosed()), Form::Simple, ty, range)
    }

    /// Whether it holds the bits of a negative value, which a plain conversion to `ty` would lose.
    fn needs_its_sign(&self, ty: CType) -> bool {
        !self.ty.holds(&self.range) && (ty.is_signed() || ty > self.ty)
    }

    fn converts_to(&self, ty: CType) -> bool {
        self.ty == ty || self.ty < ty && covers(&ty.range(), &self.evident)
    }
}

fn widened(range: &Range) -> RangeInclusive<i128> {
    i128::from(*range.start())..=i128::from(*range.end())
}

fn covers(outer: &RangeInclusive<i128>, inner: &RangeInclusive<i128>) -> bool {
    outer.contains(inner.start()) && outer.contains(inner.end())
}
