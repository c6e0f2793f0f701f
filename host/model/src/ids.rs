//! Indices into the lists of a [`Model`](crate::Model), each with a type of its own.

macro_rules! index_types {
    ($($id:ident into $list:ident),*) => {$(
        #[doc = concat!("An index into a model's `", stringify!($list), "`.")]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $id(pub usize);
    )*};
}

index_types!(
    NetworkId into networks,
    MessageId into messages,
    FunctionId into functions,
    ProcessId into processes,
    VarId into variables,
    PastId into pasts
);
