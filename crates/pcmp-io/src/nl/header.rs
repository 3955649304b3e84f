//! The ten lines of text with which a .nl file begins, binary or not.

use crate::source::Fault;

/// Pyomo writes two variables and two rows for each pair.
pub(super) const MAX_COUNT: usize = 2 * pcmp_model::MAX_VARIABLES;

const N_LINES: usize = 10;

/// The options of a file that states none: those that AMPL and Pyomo write.
const USUAL_OPTIONS: [i64; 3] = [1, 1, 0];

/// The numbers of options that the readers of a .sol take.
const OPTION_COUNTS: std::ops::RangeInclusive<usize> = 3..=9;

/// As the second option, this says that a tolerance follows the options.
const HAS_TOLERANCE: i64 = 3;

/// The code for numbers whose most significant byte comes first.
const BIG_ENDIAN: usize = 2;

/// What the header says.
#[derive(Clone, Copy, Debug)]
pub(super) struct Header {
    pub(super) n_variables: usize,
    pub(super) n_rows: usize,
    pub(super) n_nonlinear_rows: usize,
    pub(super) n_pairs: usize,
    pub(super) n_objectives: usize,
    pub(super) n_defined: usize,
    /// The entries of all `J` segments, and of all `G` segments.
    pub(super) n_row_entries: usize,
    pub(super) n_objective_entries: usize,
    pub(super) is_binary: bool,
    pub(super) is_big_endian: bool,
    /// Its length in bytes.
    pub(super) length: usize,
}

/// The part of the header that a .sol repeats.
#[derive(Clone, Debug)]
pub(super) struct Echo {
    pub(super) options: Vec<i64>,
    pub(super) tolerance: Option<f64>,
    pub(super) n_variables: usize,
    pub(super) n_rows: usize,
}

/// One line of the header, without its comment.
struct Line<'a> {
    offset: usize,
    content: &'a [u8],
}

impl Line<'_> {
    fn words(&self) -> impl Iterator<Item = &[u8]> {
        self.content.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
    }

    /// Its first `N` counts, of which `least` must be there; missing ones are zero.
    fn counts<const N: usize>(&self, least: usize) -> Result<[usize; N], Fault> {
        let expected = || {
            Fault::new(self.offset, format!("expected {least} counts in this line of the header"))
        };
        let mut counts = [0; N];
        for (count, word) in counts.iter_mut().zip(self.words()) {
            let parsed = str::from_utf8(word).ok().and_then(|word| word.parse::<u32>().ok());
            *count = parsed.ok_or_else(expected)? as usize;
        }
        if self.words().count() < least { Err(expected()) } else { Ok(counts) }
    }

    fn refuse_any(&self, count: usize, what: &str) -> Result<(), Fault> {
        match count {
            0 => Ok(()),
            _ => Err(Fault::new(
                self.offset,
                format!("{what} are not supported, and the model has {count}"),
            )),
        }
    }
}

fn lines(bytes: &[u8]) -> impl Iterator<Item = (Line<'_>, usize)> {
    bytes.split_inclusive(|&byte| byte == b'\n').scan(0, |end, line| {
        let offset = *end;
        *end += line.len();
        let content = line.split(|&byte| byte == b'#').next().unwrap_or_default();
        Some((Line { offset, content }, *end))
    })
}

impl Header {
    /// What a .sol repeats of the header, as far as it can be read, even for a file that is refused.
    pub(super) fn echo(bytes: &[u8]) -> Echo {
        let mut lines = lines(bytes).map(|(line, _)| line);
        let options = lines.next().and_then(|first| {
            let first = Line { content: first.content.get(1..)?, ..first };
            let mut words = first.words().map(|word| str::from_utf8(word).unwrap_or_default());
            let count = words.next()?.parse().ok().filter(|count| OPTION_COUNTS.contains(count))?;
            let options: Vec<i64> =
                (0..count).map(|_| words.next()?.parse().ok()).collect::<Option<_>>()?;
            let tolerance = (options[1] == HAS_TOLERANCE)
                .then(|| words.next().and_then(|word| word.parse().ok()).unwrap_or(0.0));
            Some((options, tolerance))
        });
        let (options, tolerance) = options.unwrap_or((USUAL_OPTIONS.into(), None));
        let [n_variables, n_rows] =
            lines.next().and_then(|second| second.counts(2).ok()).unwrap_or_default();
        Echo { options, tolerance, n_variables, n_rows }
    }

    pub(super) fn parse(bytes: &[u8]) -> Result<Self, Fault> {
        if !matches!(bytes.first(), Some(b'g' | b'b')) {
            return Err(Fault::new(0, "a .nl file begins with `g`, or with `b` if it is binary"));
        }
        let (lines, ends): (Vec<Line>, Vec<usize>) = lines(bytes).take(N_LINES).unzip();
        let [_, sizes, nonlinear, _, _, functions, discrete, entries, _, defined] = &lines[..]
        else {
            return Err(Fault::new(bytes.len(), "the file ends within its header of ten lines"));
        };
        let [n_variables, n_rows, n_objectives, _, _, n_logical] = sizes.counts(3)?;
        let [n_nonlinear_rows, _, n_linear_pairs, n_nonlinear_pairs] = nonlinear.counts(1)?;
        let [_, n_functions, arithmetic] = functions.counts(2)?;
        let [n_row_entries, n_objective_entries] = entries.counts(2)?;
        let n_defined = defined.counts::<5>(1)?.iter().sum();
        sizes.refuse_any(n_logical, "logical constraints")?;
        functions.refuse_any(n_functions, "imported functions")?;
        discrete
            .refuse_any(discrete.counts::<5>(2)?.iter().sum(), "integer and binary variables")?;
        if n_variables == 0 {
            return Err(Fault::new(sizes.offset, "the model has no variables"));
        }
        for (line, count, what) in [
            (sizes, n_variables, "variables"),
            (sizes, n_rows, "constraints"),
            (sizes, n_objectives, "objectives"),
            (defined, n_defined, "defined variables"),
        ] {
            let cause = match count {
                _ if count > MAX_COUNT => format!("the limit is {MAX_COUNT}"),
                _ if count > bytes.len() => "the file is too short to hold them".to_owned(),
                _ => continue,
            };
            return Err(Fault::new(
                line.offset,
                format!("the header counts {count} {what}, but {cause}"),
            ));
        }
        Ok(Self {
            n_variables,
            n_rows,
            n_nonlinear_rows,
            n_pairs: n_linear_pairs + n_nonlinear_pairs,
            n_objectives,
            n_defined,
            n_row_entries,
            n_objective_entries,
            is_binary: bytes[0] == b'b',
            is_big_endian: arithmetic == BIG_ENDIAN,
            length: ends[N_LINES - 1],
        })
    }
}
