// A C interface to the Verilated pipeline. `Pins` mirrors the Rust struct of that name.

#include "Vkugel_pipeline.h"
#include <cstdint>
#include <cstring>

struct Beat {
    uint8_t data[128];
    uint8_t keep[16];
    uint8_t port, last, valid, ready;
};

struct Pins {
    uint64_t metadata_in[16], metadata_out[16];
    Beat in, out;
    uint32_t address, write_data, read_data;
    uint8_t reset, write, read, taken, answered, refused, dropped, idle;
};

#if VM_TRACE
#include "verilated_vcd_c.h"
#include <cerrno>
#include <unistd.h>

// Keeps the first error for the caller, where Verilator's own file would abort the process.
struct TraceFile : VerilatedVcdFile {
    int descriptor, error = 0;
    bool open(const std::string &) override { return true; }
    void close() override {}
    ssize_t write(const char *bytes, ssize_t count) override {
        ssize_t written = error ? count : ::write(descriptor, bytes, count);
        if (written < 0 && errno != EINTR) error = errno;
        return error ? count : written;
    }
};
#endif

struct Instance {
    VerilatedContext context;
    Vkugel_pipeline *top;
#if VM_TRACE
    TraceFile file;
    std::unique_ptr<VerilatedVcdC> trace;
    uint64_t nanoseconds = 0;
#endif

    void half_cycle(bool level) {
        top->clk = level;
        top->eval();
#if VM_TRACE
        if (!trace) return;
        trace->dump(nanoseconds);
        nanoseconds += 5;
#endif
    }
};

#define EXPORT extern "C" __attribute__((visibility("default")))

EXPORT Instance *kugel_create() {
    auto *instance = new Instance;
    instance->context.threads(1);
    // Registers start random, as in a chip, but the same in every run.
    instance->context.randReset(2);
    instance->context.randSeed(1);
    instance->context.traceEverOn(VM_TRACE);
    instance->top = new Vkugel_pipeline(&instance->context);
    instance->top->s_axis_tuser = 0;
    instance->top->s_axil_wstrb = 0xf;
    instance->top->s_axil_bready = instance->top->s_axil_rready = 1;
    return instance;
}

EXPORT void kugel_destroy(Instance *instance) {
    Verilated::threadContextp(&instance->context);
#if VM_TRACE
    instance->trace.reset();
#endif
    delete instance->top;
    delete instance;
}

#if VM_TRACE
EXPORT void kugel_begin_trace(Instance *instance, int descriptor) {
    Verilated::threadContextp(&instance->context);
    instance->file.descriptor = descriptor;
    instance->trace = std::make_unique<VerilatedVcdC>(&instance->file);
    instance->top->trace(instance->trace.get(), 0);
    instance->trace->open("trace");
}

// Gives the `errno` of the first write that failed, or 0.
EXPORT int kugel_end_trace(Instance *instance) {
    instance->trace.reset();
    return std::exchange(instance->file.error, 0);
}
#endif

// Drives the inputs, samples the outputs just before the clock edge, and makes that edge.
EXPORT void kugel_cycle(Instance *instance, Pins *pins) {
    auto &top = *instance->top;
    top.rst = pins->reset;
    top.s_axis_tvalid = pins->in.valid;
    if (pins->in.valid) {
        std::memcpy(&top.s_axis_tdata, pins->in.data, sizeof top.s_axis_tdata);
        std::memcpy(&top.s_axis_tkeep, pins->in.keep, sizeof top.s_axis_tkeep);
        top.s_axis_tid = pins->in.port;
        top.s_axis_tlast = pins->in.last;
#if HAS_METADATA_IN
        std::memcpy(&top.s_axis_metadata, pins->metadata_in, sizeof top.s_axis_metadata);
#endif
    }
    top.m_axis_tready = pins->out.ready;
    top.s_axil_awaddr = top.s_axil_araddr = pins->address;
    top.s_axil_wdata = pins->write_data;
    top.s_axil_awvalid = top.s_axil_wvalid = pins->write;
    top.s_axil_arvalid = pins->read;
    instance->half_cycle(0);

    pins->in.ready = top.s_axis_tready;
    pins->out.valid = top.m_axis_tvalid;
    if (top.m_axis_tvalid) {
        std::memcpy(pins->out.data, &top.m_axis_tdata, sizeof top.m_axis_tdata);
        std::memcpy(pins->out.keep, &top.m_axis_tkeep, sizeof top.m_axis_tkeep);
        pins->out.port = top.m_axis_tdest;
        pins->out.last = top.m_axis_tlast;
#if HAS_METADATA_OUT
        std::memcpy(pins->metadata_out, &top.m_axis_metadata, sizeof top.m_axis_metadata);
#endif
    }
    pins->dropped = top.drop_valid;
    pins->taken = pins->write ? top.s_axil_awready && top.s_axil_wready : top.s_axil_arready;
    pins->answered = top.s_axil_bvalid || top.s_axil_rvalid;
    pins->refused = (top.s_axil_bvalid ? top.s_axil_bresp : top.s_axil_rresp) != 0;
    pins->read_data = top.s_axil_rdata;
    instance->half_cycle(1);
    pins->idle = top.idle;
}
