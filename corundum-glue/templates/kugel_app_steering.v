// Sends each of the pipeline's frames to the wire (port 0), to the host (port 1) or nowhere, and
// gives it its side-band signals, as {tid, tdest, tuser}.
module kugel_app_steering #(
    parameter NOTE_WIDTH = 108,
    parameter PORT_WIDTH = 4,
    parameter TIME_WIDTH = 96,
    parameter RX_ID_WIDTH = 1,
    parameter RX_DEST_WIDTH = 9,
    parameter RX_USER_WIDTH = 97,
    parameter TX_ID_WIDTH = 13,
    parameter TX_DEST_WIDTH = 4,
    parameter TX_USER_WIDTH = 17
) (
    input  wire [TIME_WIDTH-1:0] now,

    // Its top bit says that the frame came from the host. Its low bits are the side-band signals
    // that the frame came with.
    input  wire [NOTE_WIDTH-1:0] note,
    input  wire [PORT_WIDTH-1:0] port,
    // Another copy, or a drop, ends this copy's frame, and sees to its completion.
    input  wire                  is_extra,
    input  wire                  last,
    input  wire                  valid,
    output wire                  ready,

    output wire [RX_ID_WIDTH+RX_DEST_WIDTH+RX_USER_WIDTH-1:0] host_side,
    output wire                  host_valid,
    input  wire                  host_ready,
    output wire [TX_ID_WIDTH+TX_DEST_WIDTH+TX_USER_WIDTH-1:0] wire_side,
    output wire                  wire_valid,
    input  wire                  wire_ready,

    output wire                  owes_completion,
    input  wire                  may_owe,
    output wire                  ends,
    output wire                  is_stray
);

localparam RX_SIDE_WIDTH = RX_ID_WIDTH + RX_DEST_WIDTH + RX_USER_WIDTH;
localparam TX_SIDE_WIDTH = TX_ID_WIDTH + TX_DEST_WIDTH + TX_USER_WIDTH;
// A TX `tdest` has the MAC's number above these bits, and an RX `tid` is that number.
localparam CLASS_WIDTH = 4;

wire from_host = note[NOTE_WIDTH-1];
wire to_wire = port == 0, to_host = port == 1;

// Padded, because an interface with one MAC has no bits for its number, and one without PTP none
// for the time.
wire [TX_DEST_WIDTH:0] sent_to = {1'b0, note[TX_USER_WIDTH +: TX_DEST_WIDTH]};
wire [RX_ID_WIDTH+CLASS_WIDTH-1:0] came_by = {note[RX_SIDE_WIDTH-1 -: RX_ID_WIDTH], {CLASS_WIDTH{1'b0}}};
wire [TIME_WIDTH:0] stamp = {now, 1'b0};
wire unused = &{1'b0, sent_to, came_by, stamp};

// A frame that is turned round keeps its MAC. On its way to the wire it has tag 0, whose
// completion the TX engine ignores. So has an extra copy.
assign host_side = !from_host ? note[RX_SIDE_WIDTH-1:0]
    : {sent_to[CLASS_WIDTH +: RX_ID_WIDTH], {RX_DEST_WIDTH{1'b0}}, stamp[RX_USER_WIDTH-1:0]};
assign wire_side = from_host ? {note[TX_SIDE_WIDTH-1:TX_USER_WIDTH], is_extra ? {TX_USER_WIDTH{1'b0}} : note[TX_USER_WIDTH-1:0]}
    : {{TX_ID_WIDTH{1'b0}}, came_by[TX_DEST_WIDTH-1:0], {TX_USER_WIDTH{1'b0}}};

assign host_valid = valid && may_owe && to_host;
assign wire_valid = valid && may_owe && to_wire;
assign ready = may_owe && (to_wire ? wire_ready : !to_host || host_ready);
assign ends = valid && ready && last && !is_extra;
assign owes_completion = ends && from_host && !to_wire;
assign is_stray = valid && ready && last && !to_wire && !to_host;

endmodule
