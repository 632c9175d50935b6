//! The syntax tree.

use kugel_diagnostics::Span;
use num_bigint::BigInt;
use std::rc::Rc;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: Rc<str>,
    pub span: Span,
}

impl Name {
    pub fn is(&self, text: &str) -> bool {
        &*self.text == text
    }
}

pub struct File {
    pub declarations: Vec<Rc<Declaration>>,
    pub end: Span,
}

/// Only the annotations that change a program's meaning have arguments here.
#[derive(Debug, Default)]
pub struct Annotations(pub Vec<(Name, Vec<Expression>)>);

impl Annotations {
    pub fn get(&self, name: &str) -> Option<&[Expression]> {
        self.0.iter().find(|it| it.0.is(name)).map(|it| &it.1[..])
    }
}

#[derive(Debug)]
pub struct TypeSyntax {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum TypeKind {
    Bool,
    Error,
    MatchKind,
    String,
    Void,
    Integer,
    Inferred,
    /// Without a width it is `bit`.
    Bits {
        is_signed: bool,
        width: Option<Box<Expression>>,
    },
    Varbit(Box<Expression>),
    Named {
        name: Name,
        is_global: bool,
        arguments: Vec<TypeSyntax>,
    },
    Tuple(Vec<TypeSyntax>),
    List(Box<TypeSyntax>),
    Stack(Box<TypeSyntax>, Box<Expression>),
}

#[derive(Debug)]
pub struct Expression {
    pub kind: ExpressionKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum ExpressionKind {
    /// With its width and whether it is signed, if it states them.
    Integer(BigInt, Option<(u32, bool)>),
    Bool(bool),
    String(Rc<str>),
    Name {
        name: Name,
        is_global: bool,
    },
    Member(Box<Expression>, Name),
    Index(Box<Expression>, Box<Expression>),
    /// The operand, the highest bit and the lowest.
    Slice(Box<[Expression; 3]>),
    /// The operand, the lowest bit and the width.
    SliceFrom(Box<[Expression; 3]>),
    /// Its last item can be `Defaults`.
    List(Vec<Expression>),
    Fields {
        fields: Vec<(Name, Expression)>,
        has_defaults: bool,
    },
    /// `{#}`.
    Invalid,
    /// `...`.
    Defaults,
    /// `_`, or `default` in a key set.
    DontCare,
    Unary(&'static str, Box<Expression>),
    /// In a key set, `&&&` and `..` are operators too.
    Binary(&'static str, Box<[Expression; 2]>),
    Conditional(Box<[Expression; 3]>),
    Cast(TypeSyntax, Box<Expression>),
    Call(Box<Call>),
}

#[derive(Debug)]
pub struct Call {
    pub callee: Expression,
    pub type_arguments: Vec<TypeSyntax>,
    pub arguments: Vec<Argument>,
}

#[derive(Debug)]
pub struct Argument {
    pub name: Option<Name>,
    pub value: Expression,
}

#[derive(Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum StatementKind {
    Assignment { target: Expression, operator: Option<&'static str>, value: Expression },
    Call(Expression),
    If { condition: Expression, then: Rc<Statement>, otherwise: Option<Rc<Statement>> },
    Block(Vec<Rc<Statement>>),
    Switch(Expression, Vec<SwitchCase>),
    For { start: Vec<Statement>, condition: Expression, step: Vec<Statement>, body: Box<Statement> },
    ForIn { ty: TypeSyntax, name: Name, items: Expression, body: Box<Statement> },
    Return(Option<Expression>),
    Exit,
    Break,
    Continue,
    Declaration(Rc<Declaration>),
}

#[derive(Debug)]
pub struct SwitchCase {
    pub label: Expression,
    /// Without one, it shares the next case's.
    pub body: Option<Statement>,
}

#[derive(Debug)]
pub struct Declaration {
    pub annotations: Annotations,
    pub name: Name,
    pub type_parameters: Vec<Name>,
    pub kind: DeclarationKind,
}

#[derive(Debug)]
pub enum DeclarationKind {
    Constant(TypeSyntax, Expression),
    Variable(TypeSyntax, Option<Expression>),
    Instance(TypeSyntax, Vec<Argument>),
    Typedef {
        ty: TypeSyntax,
        is_new: bool,
    },
    Record(RecordKind, Vec<FieldSyntax>),
    Enum(Option<TypeSyntax>, Vec<(Name, Option<Expression>)>),
    Errors(Vec<Name>),
    MatchKinds(Vec<Name>),
    /// Its constructors and methods, as functions with no body.
    Extern(Vec<Rc<Declaration>>),
    Function(Function),
    Action(Function),
    Block(Block),
    Table(Table),
    ValueSet(TypeSyntax, Expression),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordKind {
    Header,
    Union,
    Struct,
}

#[derive(Debug)]
pub struct FieldSyntax {
    pub annotations: Annotations,
    pub ty: TypeSyntax,
    pub name: Name,
}

#[derive(Debug)]
pub struct Function {
    /// An action or a constructor has none.
    pub result: Option<TypeSyntax>,
    pub parameters: Vec<Parameter>,
    pub body: Option<Vec<Rc<Statement>>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    None,
    In,
    Out,
    InOut,
}

impl Direction {
    pub fn is_copied_out(self) -> bool {
        matches!(self, Self::Out | Self::InOut)
    }
}

#[derive(Debug)]
pub struct Parameter {
    pub annotations: Annotations,
    pub direction: Direction,
    pub ty: TypeSyntax,
    pub name: Name,
    pub default: Option<Expression>,
}

/// A parser, a control or a package.
#[derive(Debug)]
pub struct Block {
    pub parameters: Vec<Parameter>,
    pub constructor: Vec<Parameter>,
    pub locals: Vec<Rc<Declaration>>,
    pub body: Body,
}

#[derive(Debug)]
pub enum Body {
    /// It only declares the type of a parser or a control.
    Absent,
    Package,
    Apply(Vec<Rc<Statement>>),
    States(Vec<State>),
}

#[derive(Debug)]
pub struct State {
    pub name: Name,
    pub statements: Vec<Rc<Statement>>,
    pub transition: Rc<Transition>,
}

/// A plain transition selects on nothing, and has one case.
#[derive(Debug)]
pub struct Transition {
    pub keys: Vec<Expression>,
    pub cases: Vec<(KeySet, Name)>,
    pub span: Span,
}

#[derive(Debug)]
pub struct KeySet {
    pub items: Vec<Expression>,
    pub span: Span,
}

#[derive(Debug, Default)]
pub struct Table {
    pub keys: Vec<Key>,
    pub actions: Vec<Expression>,
    pub entries: Option<Entries>,
    pub properties: Vec<Property>,
}

#[derive(Debug)]
pub struct Key {
    pub value: Expression,
    pub match_kind: Name,
    pub annotations: Annotations,
}

#[derive(Debug)]
pub struct Entries {
    pub is_constant: bool,
    pub items: Vec<Entry>,
}

#[derive(Debug)]
pub struct Entry {
    pub priority: Option<Expression>,
    pub keys: KeySet,
    pub action: Expression,
    pub annotations: Annotations,
}

#[derive(Debug)]
pub struct Property {
    pub annotations: Annotations,
    pub is_constant: bool,
    pub name: Name,
    pub value: Expression,
}

impl Table {
    pub fn property(&self, name: &str) -> Option<&Property> {
        self.properties.iter().find(|it| it.name.is(name))
    }
}

impl Declaration {
    /// Of a function, a method or an action, or of a block's `apply`.
    pub fn parameters(&self) -> &[Parameter] {
        match &self.kind {
            DeclarationKind::Function(it) | DeclarationKind::Action(it) => &it.parameters,
            DeclarationKind::Block(it) => &it.parameters,
            _ => &[],
        }
    }
}
