# Constraints for the paths between the core's clock and the pipeline's.
#
# Only Gray-coded counts, single levels and queue entries that are at rest cross. One period of the
# faster clock bounds their skew. There is no MMCM if the pipeline runs on the core's clock.

foreach mmcm [get_cells -quiet -hierarchical -filter {NAME =~ *kugel_mmcm}] {
    set core [get_clocks -quiet -of_objects [get_pins -of_objects $mmcm -filter {REF_PIN_NAME == CLKIN1}]]
    set pipeline [get_clocks -quiet -of_objects [get_pins -of_objects $mmcm -filter {REF_PIN_NAME == CLKOUT0}]]
    # A project reads this file during synthesis too, while the IP that makes the core's clock is a black box.
    if {![llength $core] || ![llength $pipeline]} {
        puts "$mmcm has no clocks yet; its crossings are constrained during implementation"
        continue
    }
    set period [get_property -min PERIOD $core]
    set_max_delay -datapath_only -from $core -to $pipeline $period
    set_max_delay -datapath_only -from $pipeline -to $core $period
}
