//! A design in a Verilog simulator, clocked from here through a pipe: a line of inputs goes in for
//! each cycle, and a line of outputs comes back. The Corundum block's tests use it too.

use kugel_rtlgen::Files;
use kugel_toolchain::Tool;
use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use tempfile::TempDir;

#[derive(Clone, Copy)]
pub enum Engine {
    /// Starts at once, and shows what was never given a value.
    Icarus,
    Verilator,
}

/// Values are hexadecimal text.
pub struct Simulator {
    process: Child,
    replies: BufReader<ChildStdout>,
    inputs: BTreeMap<String, String>,
    outputs: BTreeMap<String, String>,
    _folder: TempDir,
}

/// Names with their widths. An output called `block.NAME` is a signal inside the top module.
pub type Pins = BTreeMap<String, usize>;

impl Simulator {
    pub fn start(
        engine: Engine,
        block: &Files,
        top_with_parameters: &str,
        inputs: &Pins,
        outputs: &Pins,
    ) -> Self {
        // Verilator's makefiles refuse a folder with a space in its path, as TMPDIR may have.
        let folder = tempfile::tempdir_in("/tmp").unwrap();
        block.write_to(folder.path()).unwrap();
        std::fs::write(folder.path().join("bench.v"), bench(top_with_parameters, inputs, outputs))
            .unwrap();
        let (tool, flags, runner) = match engine {
            Engine::Icarus => (Tool::ICARUS, "-g2005 -s bench -o bench", "vvp".into()),
            Engine::Verilator => (
                Tool::VERILATOR,
                "--binary -Wno-fatal --top-module bench --Mdir . -o bench --unroll-count 1024 \
                 -MAKEFLAGS OPT_FAST=-O0 -MAKEFLAGS OPT_GLOBAL=-O0 -MAKEFLAGS VM_PARALLEL_BUILDS=0",
                folder.path().join("bench"),
            ),
        };
        let mut compiler = tool.command().unwrap();
        compiler.current_dir(&folder).args(flags.split_whitespace()).arg("bench.v");
        let built = compiler.args(block.verilog_names()).output().unwrap();
        assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));

        let mut command = Command::new(runner);
        command.arg("bench").current_dir(&folder).stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = command.spawn().unwrap();
        let zeros = |pins: &Pins| pins.keys().map(|name| (name.clone(), "0".to_owned())).collect();
        let replies = BufReader::new(process.stdout.take().unwrap());
        Self { process, replies, inputs: zeros(inputs), outputs: zeros(outputs), _folder: folder }
    }

    pub fn set_text(&mut self, name: &str, text: String) {
        *self.inputs.get_mut(name).unwrap() = text;
    }

    pub fn set(&mut self, name: &str, value: impl Into<u128>) {
        self.set_text(name, format!("{:x}", value.into()));
    }

    /// Applies the inputs, samples the outputs and makes a clock edge.
    pub fn cycle(&mut self) {
        let mut line =
            self.inputs.values().map(String::as_str).collect::<Vec<_>>().join(" ") + "\n";
        self.process.stdin.as_mut().unwrap().write_all(line.as_bytes()).unwrap();
        line.clear();
        self.replies.read_line(&mut line).unwrap();
        assert_eq!(line.split_whitespace().count(), self.outputs.len(), "{line}");
        self.outputs
            .values_mut()
            .zip(line.split_whitespace())
            .for_each(|(it, text)| *it = text.into());
    }

    pub fn text(&self, name: &str) -> &str {
        &self.outputs[name]
    }

    pub fn get(&self, name: &str) -> u128 {
        let text = self.text(name);
        u128::from_str_radix(text, 16).unwrap_or_else(|_| panic!("{name} is {text}"))
    }
}

impl Drop for Simulator {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn bench(top: &str, inputs: &Pins, outputs: &Pins) -> String {
    let each = |pins: &Pins, form: &str| -> String {
        let fill = |(name, width): (&String, &usize)| {
            form.replace('#', name).replace('@', &width.to_string())
        };
        pins.iter().map(fill).collect()
    };
    let mut ports = outputs.clone();
    ports.retain(|name, _| !name.contains('.'));
    let declarations =
        each(inputs, "reg [@-1:0] #, next_#;\n") + &each(&ports, "wire [@-1:0] #;\n");
    let connections = each(inputs, ", .#(#)") + &each(&ports, ", .#(#)");
    let (reading, copying) = (
        each(inputs, "n = $fscanf(32'h80000000, \"%h\", next_#);\n"),
        each(inputs, "# = next_#;\n"),
    );
    let writing = each(outputs, "$write(\"%h \", #);\n");
    format!(
        "module bench;\nreg clk = 0;\ninteger n;\n{declarations}\
         {top} block (.clk(clk){connections});\n\
         initial forever begin\n{reading}if (n != 1) $finish;\n{copying}#1;\n{writing}\
         $display;\n$fflush;\nclk = 1;\n#1 clk = 0;\n#1;\nend\nendmodule\n"
    )
}
