# The constraints that `kugel cost` times against: one ideal clock, and ports that are registered
# just outside. The period is in nanoseconds.
create_clock -name clk -period @PERIOD@ [get_ports clk]
set_input_delay 0 -clock clk [remove_from_collection [all_inputs] [get_ports clk]]
set_output_delay 0 -clock clk [all_outputs]
