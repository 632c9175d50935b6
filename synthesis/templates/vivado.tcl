# Synthesizes, places and routes @TOP@ out of context, and writes utilization.rpt and timing.rpt.
#
#   vivado -mode batch -source vivado.tcl

set part @PART@
set top @TOP@

cd [file dirname [file normalize [info script]]]
# An earlier run's reports must not pass for this one's.
file delete utilization.rpt timing.rpt routed.dcp

set listing [open sources.txt]
set sources [split [string trim [read $listing]] "\n"]
close $listing

foreach source $sources {
    read_verilog $source
}
read_xdc -mode out_of_context clock.xdc
synth_design -top $top -part $part -mode out_of_context@GENERICS@
@LATE_CONSTRAINTS@opt_design
place_design
phys_opt_design
route_design

report_utilization -file utilization.rpt
report_timing_summary -file timing.rpt
write_checkpoint routed.dcp

foreach check {setup hold} {
    foreach path [get_timing_paths -$check -max_paths 1] {
        set slack [get_property SLACK $path]
        if {$slack ne "" && $slack < 0} {
            puts "CRITICAL WARNING: timing is not met; the worst $check slack is $slack ns"
        }
    }
}
