//! A node file: `node x y ;` on each line, perhaps under those three words.

use super::Word;
use crate::Source;
use crate::roads::located::Located;
use crate::roads::nodes::{MAX_NODES, Node};
use crate::source::Fault;

/// It has no tags, but its words are parted by white space and end with a semicolon.
pub(in crate::roads) fn is_node_file(source: &Source) -> bool {
    let first = Word { text: source.text(), offset: 0 }.lines().next();
    let is_typical =
        |line: Word| line.text.strip_suffix(';').is_some_and(|rest| !rest.contains([';', ',']));
    super::is_tntp(source) || first.is_some_and(is_typical)
}

pub(in crate::roads) fn read(text: &str) -> Result<Located<Node>, Fault> {
    let mut nodes = Located::new(MAX_NODES);
    let mut lines = Word { text, offset: 0 }.lines().peekable();
    lines.next_if(|header| !header.text.contains(|c: char| c.is_ascii_digit()));
    for line in lines {
        let words: Vec<Word> = line.words().filter(|word| word.text != ";").take(4).collect();
        let [number, x, y] = words[..] else {
            return Err(line.unexpected("a node, its x and its y"));
        };
        let (number, place) = (number.whole("the node")?, Some([x.number("x")?, y.number("y")?]));
        nodes.push(Node { number, place, zone: None, is_centroid: false }, line.offset)?;
    }
    Ok(nodes)
}
