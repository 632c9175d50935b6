//! Macros, and their expansion by C's rules.

use super::lexer::{self, Kind, Token};
use crate::limits;
use kugel_diagnostics::Diagnostic;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

const REST: &str = "__VA_ARGS__";

struct Macro {
    /// `None` if it takes no brackets.
    parameters: Option<Vec<Rc<str>>>,
    body: Vec<Token>,
}

enum Pending {
    Token(Token),
    /// From here on the macro may be expanded again.
    EndOf(Rc<str>),
}

#[derive(Default)]
pub struct Macros {
    defined: FxHashMap<Rc<str>, Rc<Macro>>,
    active: FxHashSet<Rc<str>>,
    /// The tokens that expansions have made so far.
    made: usize,
    depth: usize,
}

impl Macros {
    pub fn is_defined(&self, name: &str) -> bool {
        self.defined.contains_key(name)
    }

    pub fn remove(&mut self, name: &str) {
        self.defined.remove(name);
    }

    /// `rest` is what follows the name on its line.
    pub fn define(&mut self, name: &Token, rest: &[Token]) -> Result<(), Diagnostic> {
        let mut own = Macro { parameters: None, body: rest.to_vec() };
        if rest.first().is_some_and(|it| it.is("(") && !it.follows_space) {
            let malformed = || {
                let help = "write them as in `#define MAX(a, b)`";
                Diagnostic::new(name.span, "this macro's parameters are malformed", help)
            };
            let end = rest.iter().position(|it| it.is(")")).ok_or_else(malformed)?;
            let parameter = |tokens: &[Token]| match tokens {
                [only] if only.kind == Kind::Word => Ok(only.text.clone()),
                [only] if only.is("...") => Ok(REST.into()),
                _ => Err(malformed()),
            };
            let listed = rest[1..end].split(|it| it.is(",")).filter(|_| end > 1);
            own.parameters = Some(listed.map(parameter).collect::<Result<_, _>>()?);
            own.body.drain(..=end);
        }
        if let Some(paste) =
            own.body.first().into_iter().chain(own.body.last()).find(|it| it.is("##"))
        {
            return Err(Diagnostic::new(paste.span, "`##` has nothing to join", "remove it"));
        }
        self.defined.insert(name.text.clone(), Rc::new(own));
        Ok(())
    }

    pub fn expand(
        &mut self,
        tokens: Vec<Token>,
        output: &mut Vec<Token>,
    ) -> Result<(), Diagnostic> {
        let mut input: Vec<Pending> = tokens.into_iter().rev().map(Pending::Token).collect();
        while let Some(mut token) = self.next(&mut input) {
            let own = self.defined.get(&token.text).filter(|_| !token.is_final).cloned();
            token.is_final |= own.is_some() && self.active.contains(&token.text);
            let is_called = |it: &Rc<Macro>| it.parameters.is_none() || opens_bracket(&input);
            let Some(own) = own.filter(|it| !token.is_final && is_called(it)) else {
                output.push(token);
                continue;
            };
            let arguments = match &own.parameters {
                Some(parameters) => self.arguments(&token, parameters, &mut input)?,
                None => Vec::new(),
            };
            let body = self.substitute(&token, &own, &arguments)?;
            self.active.insert(token.text.clone());
            input.push(Pending::EndOf(token.text));
            input.extend(body.into_iter().rev().map(Pending::Token));
        }
        Ok(())
    }

    fn next(&mut self, input: &mut Vec<Pending>) -> Option<Token> {
        loop {
            match input.pop()? {
                Pending::Token(token) => return Some(token),
                Pending::EndOf(name) => _ = self.active.remove(&name),
            }
        }
    }

    fn count(&mut self, tokens: usize, call: &Token) -> Result<(), Diagnostic> {
        self.made += tokens;
        (self.made <= limits::TOKENS).then_some(()).ok_or_else(|| lexer::too_many_tokens(call.span))
    }

    fn arguments(
        &mut self,
        call: &Token,
        parameters: &[Rc<str>],
        input: &mut Vec<Pending>,
    ) -> Result<Vec<Vec<Token>>, Diagnostic> {
        let (name, takes_rest) = (&call.text, parameters.last().is_some_and(|it| &**it == REST));
        let (mut arguments, mut depth) = (vec![Vec::new()], 0);
        self.next(input);
        loop {
            let mut token = self.next(input).ok_or_else(|| {
                Diagnostic::new(
                    call.span,
                    format!("the arguments of `{name}` have no end"),
                    "add `)`",
                )
            })?;
            self.count(1, call)?;
            token.is_final |= self.active.contains(&token.text);
            match &*token.text {
                ")" if depth == 0 => break,
                "," if depth == 0 && !(takes_rest && arguments.len() == parameters.len()) => {
                    arguments.push(Vec::new());
                    continue;
                }
                "(" => depth += 1,
                ")" => depth -= 1,
                _ => {}
            }
            arguments.last_mut().expect("it starts with one").push(token);
        }
        if parameters.is_empty() && matches!(&arguments[..], [only] if only.is_empty()) {
            arguments.clear();
        }
        if takes_rest && arguments.len() + 1 == parameters.len() {
            arguments.push(Vec::new());
        }
        if arguments.len() != parameters.len() {
            let (wanted, given) = (parameters.len(), arguments.len());
            let message =
                format!("the macro `{name}` takes {wanted} arguments, and is given {given}");
            return Err(Diagnostic::new(
                call.span,
                message,
                "put brackets round an argument that has a comma",
            ));
        }
        Ok(arguments)
    }

    fn substitute(
        &mut self,
        call: &Token,
        Macro { parameters, body }: &Macro,
        arguments: &[Vec<Token>],
    ) -> Result<Vec<Token>, Diagnostic> {
        let argument = |token: &Token| {
            Some(&arguments[parameters.as_ref()?.iter().position(|it| *it == token.text)?])
        };
        let (mut result, mut at) = (Vec::<Token>::new(), 0);
        // Whether what stands before a `##` gave a token.
        let (mut is_pasted, mut has_left) = (false, false);
        while let Some(token) = body.get(at) {
            at += 1;
            let (next, mut own) = (body.get(at), Vec::new());
            match (argument(token), next.and_then(argument)) {
                _ if token.is("##") => {
                    is_pasted = true;
                    continue;
                }
                (_, Some(quoted)) if token.is("#") => {
                    self.count(quoted.iter().map(|it| it.text.len()).sum(), call)?;
                    own.push(Token {
                        kind: Kind::String,
                        text: quote(quoted).into(),
                        ..call.clone()
                    });
                    at += 1;
                }
                (Some(given), _) if is_pasted || next.is_some_and(|it| it.is("##")) => {
                    own.clone_from(given)
                }
                (Some(given), _) => self.expand_argument(call, given, &mut own)?,
                (None, _) => own.push(Token { span: call.span, ..token.clone() }),
            }
            self.count(own.len().max(1), call)?;
            let joins = is_pasted && has_left;
            (has_left, is_pasted) = (joins || !own.is_empty(), false);
            if joins && !own.is_empty() {
                let left = result.pop().expect("it gave a token");
                own.splice(..1, paste(call, &left, &own[0].clone())?);
            }
            result.extend(own);
        }
        Ok(result)
    }

    fn expand_argument(
        &mut self,
        call: &Token,
        given: &[Token],
        output: &mut Vec<Token>,
    ) -> Result<(), Diagnostic> {
        if self.depth == limits::MACRO_DEPTH {
            let message = format!("macros are nested more than {} deep", limits::MACRO_DEPTH);
            return Err(Diagnostic::new(call.span, message, "name the inner results"));
        }
        self.depth += 1;
        self.expand(given.to_vec(), output)?;
        self.depth -= 1;
        Ok(())
    }
}

fn opens_bracket(input: &[Pending]) -> bool {
    let mut tokens = input.iter().rev().filter_map(|it| match it {
        Pending::Token(token) => Some(token),
        Pending::EndOf(_) => None,
    });
    tokens.next().is_some_and(|it| it.is("("))
}

/// The tokens as they were written, with single spaces.
pub fn spell(tokens: &[Token]) -> String {
    let spaced = tokens.iter().flat_map(|it| [if it.follows_space { " " } else { "" }, &it.text]);
    spaced.collect::<String>().trim_start().to_owned()
}

fn quote(tokens: &[Token]) -> String {
    format!("\"{}\"", spell(tokens).replace('\\', "\\\\").replace('"', "\\\""))
}

fn paste(call: &Token, left: &Token, right: &Token) -> Result<Vec<Token>, Diagnostic> {
    let text = format!("{}{}", left.text, right.text);
    if text.len() > limits::NAME_LENGTH {
        return Err(lexer::long_name(call.span));
    }
    let tokens = lexer::tokens(&text, 0).ok().filter(|it| !it.is_empty()).ok_or_else(|| {
        Diagnostic::new(
            call.span,
            format!("`##` makes `{text}`, which is no token"),
            "remove the `##`",
        )
    })?;
    Ok(tokens.into_iter().map(|it| Token { span: call.span, ..it }).collect())
}
