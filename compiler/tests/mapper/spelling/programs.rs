//! Random programs that can be spelled in many ways.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The changes to a program's text that leave it the same program.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spelling {
    /// Unused bytes after the last field.
    pub padding: u32,
    pub renames: bool,
    /// Seeds for the order of the statements, and for that of commutative operands.
    pub statement_order: Option<u64>,
    pub operand_order: Option<u64>,
}

#[derive(Clone)]
enum Expression {
    Field(usize, u32),
    Number(u32),
    Entry(usize, Box<Expression>, u32),
    Binary(&'static str, Box<[Expression; 2]>),
}

enum Statement {
    Set(usize, Expression, Option<Expression>),
    Count(usize, Expression, Expression),
    Drop(Expression),
}

/// Every statement reads the packet as it came, and no two write the same thing.
pub struct Sample {
    field_widths: Vec<u32>,
    /// The index bits of each array that is only read.
    tables: Vec<u32>,
    statements: Vec<Statement>,
    least_length: Option<u32>,
    /// Where some packets leave by another port.
    turn: Option<Expression>,
}

struct Generator<'a> {
    rng: ChaCha8Rng,
    operators: &'a [&'static str],
    sample: Sample,
}

impl Sample {
    /// `widths` are those that fields can have.
    pub fn new(seed: u64, widths: &[u32], operators: &[&'static str]) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let field_widths = (0..rng.random_range(2..=4)).map(|_| *widths.choose(&mut rng).unwrap());
        let field_widths: Vec<u32> = field_widths.collect();
        let mut unset: Vec<usize> = (0..field_widths.len()).collect();
        unset.shuffle(&mut rng);
        let sample = Self {
            field_widths,
            tables: vec![],
            statements: vec![],
            least_length: None,
            turn: None,
        };
        let mut this = Generator { rng, operators, sample };
        for number in 0..this.rng.random_range(1..=3) {
            let statement = match (this.rng.random_range(0..8), unset.pop()) {
                (0..4, Some(field)) => {
                    let value = this.expression(this.sample.field_widths[field], 2);
                    Statement::Set(
                        field,
                        value,
                        this.rng.random_bool(0.2).then(|| this.condition()),
                    )
                }
                (4, _) => Statement::Count(number, this.expression(4, 0), this.expression(32, 1)),
                _ => Statement::Drop(this.condition()),
            };
            this.sample.statements.push(statement);
        }
        this.sample.least_length = this.rng.random_bool(0.1).then(|| this.sample.bytes());
        this.sample.turn = this.rng.random_bool(0.15).then(|| this.condition());
        this.sample
    }

    pub fn bytes(&self) -> u32 {
        self.field_widths.iter().sum::<u32>() / 8
    }

    pub fn text(&self, spelling: Spelling) -> String {
        let mut writer = Writer {
            sample: self,
            renames: spelling.renames,
            swaps: spelling.operand_order.map(ChaCha8Rng::seed_from_u64),
        };
        let fields = self.field_widths.iter().enumerate();
        let mut fields: Vec<_> =
            fields.map(|(at, it)| format!("{}: u{it}", writer.name("f", at))).collect();
        fields.extend((spelling.padding > 0).then(|| format!("rest: bytes({})", spelling.padding)));
        let table =
            |(at, bits)| format!("state {}: array(u32, 1 << {bits});", writer.name("t", at));
        let mut states: Vec<String> = self.tables.iter().enumerate().map(table).collect();
        // A write to state must stay on its side of a `drop`.
        let (mut counts, mut others) = (Vec::new(), Vec::new());
        for statement in &self.statements {
            let text = writer.statement(statement);
            if let Statement::Count(number, ..) = statement {
                states.push(format!("state {}: array(u32, 16);", writer.name("c", *number)));
                counts.push(text);
            } else {
                others.push(text);
            }
        }
        others.extend(self.least_length.map(|it| format!("if prefix_length < {it} {{ drop; }}")));
        if let Some(mut rng) = spelling.statement_order.map(ChaCha8Rng::seed_from_u64) {
            [&mut states, &mut counts, &mut others].into_iter().for_each(|it| it.shuffle(&mut rng));
        }
        let [states, counts, others] = [states, counts, others].map(|lines| lines.join("\n"));
        let turn = self
            .turn
            .as_ref()
            .map(|it| format!("if {} {{ forward(2); }}\n", writer.expression(it)));
        let (fields, turn) = (fields.join(", "), turn.unwrap_or_default());
        format!(
            "header H {{ {fields} }}\n{states}\npacket p: H;\nlet old = p;\n{counts}\n{others}\n{turn}forward(1);"
        )
    }
}

impl Generator<'_> {
    fn expression(&mut self, width: u32, depth: u32) -> Expression {
        match self.rng.random_range(0..12) {
            0 if depth > 0 => {
                if self.sample.tables.is_empty() || self.rng.random() {
                    self.sample.tables.push(*[4, 8].choose(&mut self.rng).unwrap());
                }
                let table = self.rng.random_range(0..self.sample.tables.len());
                Expression::Entry(
                    table,
                    self.expression(self.sample.tables[table], 0).into(),
                    width,
                )
            }
            1..9 if depth > 0 => {
                let operator = *self.operators.choose(&mut self.rng).unwrap();
                self.binary(operator, width, depth - 1)
            }
            _ => Expression::Field(self.rng.random_range(0..self.sample.field_widths.len()), width),
        }
    }

    fn binary(&mut self, operator: &'static str, width: u32, depth: u32) -> Expression {
        let left = self.expression(width, depth);
        let right = match self.rng.random_bool(0.3) {
            true => Expression::Number(self.rng.random_range(1..16)),
            false => self.expression(width, depth),
        };
        Expression::Binary(operator, [left, right].into())
    }

    fn condition(&mut self) -> Expression {
        if self.rng.random_bool(0.2) {
            let operator = *["&&", "||"].choose(&mut self.rng).unwrap();
            return Expression::Binary(operator, [self.condition(), self.condition()].into());
        }
        let operator = *["==", "!=", "<"].choose(&mut self.rng).unwrap();
        let width = *self.sample.field_widths.choose(&mut self.rng).unwrap();
        self.binary(operator, width, 0)
    }
}

struct Writer<'a> {
    sample: &'a Sample,
    renames: bool,
    swaps: Option<ChaCha8Rng>,
}

impl Writer<'_> {
    /// The new names sort the other way round.
    fn name(&self, kind: &str, number: usize) -> String {
        if self.renames { format!("z{}_{kind}", 9 - number) } else { format!("{kind}{number}") }
    }

    fn statement(&mut self, statement: &Statement) -> String {
        match statement {
            Statement::Set(field, value, condition) => {
                let set = format!("p.{} = {};", self.name("f", *field), self.expression(value));
                let guarded = |it| format!("if {} {{ {set} }}", self.expression(it));
                condition.as_ref().map(guarded).unwrap_or(set)
            }
            Statement::Count(number, index, amount) => {
                let entry = format!("{}[{}]", self.name("c", *number), self.expression(index));
                let amount = self.expression(amount);
                format!("{entry} = {};", self.binary("+", [entry.clone(), amount]))
            }
            Statement::Drop(condition) => format!("if {} {{ drop; }}", self.expression(condition)),
        }
    }

    fn expression(&mut self, expression: &Expression) -> String {
        match expression {
            &Expression::Field(field, width) if self.sample.field_widths[field] == width => {
                format!("old.{}", self.name("f", field))
            }
            Expression::Field(field, width) => {
                format!("(old.{} as u{width})", self.name("f", *field))
            }
            Expression::Number(number) => number.to_string(),
            Expression::Entry(table, index, width) => {
                format!("({}[{}] as u{width})", self.name("t", *table), self.expression(index))
            }
            Expression::Binary(operator, operands) => {
                let operands = operands.each_ref().map(|it| self.expression(it));
                self.binary(operator, operands)
            }
        }
    }

    fn binary(&mut self, operator: &str, mut operands: [String; 2]) -> String {
        if !["-", "<"].contains(&operator) && self.swaps.as_mut().is_some_and(|rng| rng.random()) {
            operands.reverse();
        }
        format!("({} {operator} {})", operands[0], operands[1])
    }
}
