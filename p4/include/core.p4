// The core library of P4-16, as its specification declares it.
#ifndef _CORE_P4_
#define _CORE_P4_

error { NoError, PacketTooShort, NoMatch, StackOutOfBounds, HeaderTooShort, ParserTimeout, ParserInvalidArgument }
match_kind { exact, ternary, lpm }

action NoAction() {}

extern void verify(in bool check, in error toSignal);
extern bool static_assert(bool check);
extern bool static_assert(bool check, string message);

extern packet_in {
    void extract<T>(out T hdr);
    void extract<T>(out T variableSizeHeader, in bit<32> variableFieldSizeInBits);
    void advance(in bit<32> sizeInBits);
    T lookahead<T>();
    bit<32> length();
}

extern packet_out {
    void emit<T>(in T hdr);
}

#endif
