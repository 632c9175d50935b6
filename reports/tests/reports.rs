use kugel_reports::numbers::{rounded_away, three_digits};
use kugel_reports::plot::{Axis, Cell, Colour, Dots, Limit, Line, Plot, Scale, Stack, Style};
use kugel_reports::{Table, csv, page};
use minijinja::context;
use roxmltree::{Document, Node};
use serde_json::json;

const MARKUP: &str = "<b>&\"'";
const STYLE: Style = Style::filled(Colour::BLUE);

fn elements<'a>(svg: &'a Document, name: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    svg.descendants().filter(move |node| node.has_tag_name(name))
}

fn number(node: Node, attribute: &str) -> f64 {
    node.attribute(attribute).unwrap().parse().unwrap()
}

fn text<'a>(svg: &'a Document, content: &str) -> Node<'a, 'a> {
    elements(svg, "text").find(|it| it.text() == Some(content)).expect(content)
}

fn labels(axis: &Axis) -> String {
    axis.ticks().iter().map(|(_, label)| label.as_str()).collect::<Vec<_>>().join(" ")
}

#[test]
fn ticks_are_round_and_cover_the_values() {
    assert_eq!(
        labels(&Axis::from_zero("", [0.13, 0.27, f64::NAN])),
        "0 0.05 0.1 0.15 0.2 0.25 0.3"
    );
    assert_eq!(labels(&Axis::from_zero("", [100.0, f64::INFINITY])), "0 20 40 60 80 100");
    assert_eq!(labels(&Axis::logarithmic("", [0.0, 0.02, 30.0])), "0.01 0.1 1 10 100");
    assert_eq!(labels(&Axis::logarithmic("", [])), "1 10");
    assert_eq!(
        labels(&Axis::covering("", [548.0, 583.0], None)),
        "520 530 540 550 560 570 580 590"
    );
}

#[test]
fn a_mark_lies_at_its_ticks_and_a_point_without_a_value_is_left_out() {
    let (x, y) = (Axis::from_zero("x", [5.0]), Axis::logarithmic("y", [20.0, 2000.0]));
    let svg = Plot::lines(&x, &y, &[Line::new("", [(3.0, 100.0), (4.0, f64::NAN)])], true).to_svg();
    let svg = Document::parse(&svg).unwrap();
    let dots = elements(&svg, "circle").map(|it| [number(it, "cx"), number(it, "cy")]);
    let ticks = [number(text(&svg, "3"), "x"), number(text(&svg, "100"), "y")];
    assert_eq!(dots.collect::<Vec<_>>(), [ticks]);
}

#[test]
fn stacked_bars_follow_each_other() {
    let parts = vec![Some((1.0, "first".to_owned())), None, Some((3.0, "third".to_owned()))];
    let stack = Stack::new("row".to_owned(), "total".to_owned(), parts);
    let svg = Plot::stacked_bars("", &["a", "b", "c"], &[stack]).to_svg();
    let svg = Document::parse(&svg).unwrap();
    let third = elements(&svg, "title").last().unwrap().next_sibling_element().unwrap();
    let tick = |label| number(text(&svg, label), "x");
    assert_eq!(number(third, "x"), tick("1"));
    assert!((number(third, "x") + number(third, "width") - tick("4")).abs() < 0.2);
    assert_eq!(third.attribute("fill").unwrap(), Colour::of_series(2).to_string());
}

#[test]
fn a_limit_widens_its_axis_unless_it_is_far_off() {
    let axis = |limit| Axis::covering("", [10.0, 12.0], Some(Limit::upper("most".into(), limit)));
    assert!(axis(30.0).range().contains(&30.0) && axis(100.0).range().end < 20.0);
    let svg = Plot::scatter(&axis(30.0), &axis(100.0), &[]).to_svg();
    assert!(svg.contains(">most<") && svg.contains(">most, off the scale<"));
}

#[test]
fn users_text_stays_text_in_every_kind_of_plot() {
    let name = || format!("{MARKUP}\u{1}");
    let axis = Axis::covering(&name(), [1.0], Some(Limit::lower(name(), 1.0)));
    let named_ticks = Axis::labelled(&name(), vec![(1.0, name())]);
    let stack = Stack::new(name(), name(), vec![Some((1.0, name()))]);
    for plot in [
        Plot::lines(&named_ticks, &axis, &[Line::new(name(), [(1.0, 1.0)])], true),
        Plot::scatter(&axis, &axis, &[Dots::new(&name(), STYLE, vec![((1.0, 1.0), name())])]),
        Plot::bars(&name(), Scale::Linear, &[name()], &[(&name(), vec![Some(1.0)])]),
        Plot::stacked_bars(&name(), &[name()], &[stack]),
        Plot::heat_map(&[name()], &[name()], |_, _| Cell::new(STYLE.with_symbol('<'), name())),
    ] {
        let svg = plot.titled(&name()).to_svg();
        let svg = Document::parse(&svg).unwrap();
        let shown = format!("{MARKUP}\u{fffd}");
        assert_eq!(svg.root_element().attribute("aria-label"), Some(&*shown));
        assert!(elements(&svg, "text").filter(|it| it.text() == Some(&shown)).count() >= 3);
    }
}

#[test]
fn a_long_legend_is_wrapped_and_not_cut_off() {
    let (axis, label) = (Axis::from_zero("", []), "x".repeat(150));
    let svg =
        Plot::lines(&axis, &axis, &[Line::new(&label, []), Line::new("y", [])], true).to_svg();
    let svg = Document::parse(&svg).unwrap();
    let lines = elements(&svg, "text").filter_map(|it| it.text()).filter(|it| it.starts_with('x'));
    let lines: Vec<_> = lines.collect();
    assert!(lines.len() == 3 && lines.concat() == label);
    assert!(number(text(&svg, "y"), "y") < number(svg.root_element(), "height"));
}

#[test]
fn users_text_stays_text_in_a_page_and_in_csv() {
    let template = r#"{% extends "page.html" %}{% block body %}{{ name }}{% endblock %}"#;
    let html = page::render(template, &[], context! { title => MARKUP, name => MARKUP }).unwrap();
    assert!(html.matches("&lt;b&gt;&amp;").count() == 3 && !html.contains("<b>"));

    let fields = [json!(" =1"), json!(-1), json!(null), json!("a")];
    assert_eq!(fields.map(|it| csv::field(&it)), ["' =1", "-1", "", "a"]);
    let row = ["-", "-4.76", "-a,b"].map(String::from).into();
    let table = Table { headings: ["@a", "b", "c"].map(String::from).into(), rows: vec![row] };
    assert_eq!(table.to_csv(), "'@a,b,c\n,-4.76,\"'-a,b\"\n");
}

#[test]
fn numbers_are_rounded() {
    let values = [0.0, 0.012345, -4.761, 12345.6, f64::NAN];
    assert_eq!(values.map(three_digits), ["0", "0.0123", "-4.76", "12346", "-"]);
    assert_eq!([1.0, 2.0].map(|limit| rounded_away(1.23449, limit)), ["1.235", "1.234"]);
}
