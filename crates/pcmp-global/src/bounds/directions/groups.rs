//! The variables that products link, directly or through others.

use super::Products;
use pcmp_model::linalg;
use pcmp_model::scaled::SparseQuadratic;

/// Variables that products link, and each piece's terms in them, by their places in the group.
#[derive(Default)]
pub(in crate::bounds) struct Group {
    pub(in crate::bounds) variables: Vec<usize>,
    pub(in crate::bounds) forms: Vec<(usize, Products)>,
}

/// The groups, and for each piece the squares of the variables that are in none.
pub(in crate::bounds) fn groups(
    n: usize,
    pieces: &[SparseQuadratic],
) -> (Vec<Group>, Vec<Products>) {
    let products = pieces.iter().flat_map(|piece| &piece.quadratic).filter(|term| term.0 != term.1);
    let mut is_linked = vec![false; n];
    let links = products
        .map(|&(i, j, _)| (i, j))
        .inspect(|&(i, j)| (is_linked[i], is_linked[j]) = (true, true));
    let leaders = linalg::components(n, links);
    let mut groups: Vec<Group> = Vec::new();
    // Each variable's group and its place there. A leader is the first of its group.
    let mut places = vec![(0, 0); n];
    for j in (0..n).filter(|&j| is_linked[j]) {
        let first = leaders[j];
        let own = if first == j { groups.len() } else { places[first].0 };
        groups.resize_with(groups.len().max(own + 1), Group::default);
        places[j] = (own, groups[own].variables.len());
        groups[own].variables.push(j);
    }
    let mut lone_squares = vec![Vec::new(); pieces.len()];
    for (p, piece) in pieces.iter().enumerate() {
        for &(i, j, a) in &piece.quadratic {
            if !is_linked[i] {
                lone_squares[p].push((i, j, a));
                continue;
            }
            let term = (places[i].1, places[j].1, a);
            let forms = &mut groups[places[i].0].forms;
            match forms.last_mut() {
                Some((own, terms)) if *own == p => terms.push(term),
                _ => forms.push((p, vec![term])),
            }
        }
    }
    (groups, lone_squares)
}
