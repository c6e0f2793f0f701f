//! The keys by which a network asks for a DBC.

use std::collections::BTreeMap;

use holdfast_model::toml::{Node, Read};
use holdfast_model::{DBC_KEYS, FORMAT_VERSION, NetworkId, Time};

use super::nodes::entries;

pub(super) struct Request<'a> {
    pub network: NetworkId,
    pub network_name: &'a str,
    /// The value of `dbc`.
    pub node: Node<'a>,
    pub path: &'a str,
    /// By the frame's name.
    pub intervals: BTreeMap<&'a str, (Time, Node<'a>)>,
    pub default_interval: Option<Time>,
    pub omitted: BTreeMap<&'a str, Node<'a>>,
    pub jitter: Time,
}

/// Whatever else is wrong with the model is left for its own reader to find.
pub(super) fn requests<'a>(root: &Node<'a>) -> Read<Vec<Request<'a>>> {
    root.check_format("model", FORMAT_VERSION)?;
    let networks = entries(root, "network");
    let requests = networks.iter().enumerate().map(|(i, node)| request(NetworkId(i), node));
    requests.filter_map(Result::transpose).collect()
}

fn request<'a>(network: NetworkId, table: &Node<'a>) -> Read<Option<Request<'a>>> {
    let [dbc, intervals, default_interval, omit, jitter] = DBC_KEYS.map(|key| table.get(key));
    let Some(node) = dbc else { return Ok(None) };
    let intervals = intervals.map(|node| node.entries()).transpose()?.unwrap_or_default();
    let omitted = omit.map(|node| node.list()).transpose()?.unwrap_or_default();
    Ok(Some(Request {
        network,
        network_name: table.key,
        path: node.string()?,
        node,
        intervals: (intervals.into_iter())
            .map(|node| Ok((node.key, (node.positive_time()?, node))))
            .collect::<Read<_>>()?,
        default_interval: default_interval.map(|node| node.positive_time()).transpose()?,
        omitted: omitted.into_iter().map(|node| Ok((node.string()?, node))).collect::<Read<_>>()?,
        jitter: jitter.map(|node| node.time()).transpose()?.unwrap_or_default(),
    }))
}
