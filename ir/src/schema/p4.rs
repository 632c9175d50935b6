//! The names by which the control plane knows the state of P4's externs. Stored programs and machine
//! code depend on them.

/// The last parameter of every action of a table with a direct counter or meter. It is the entry's
/// index in those, which stays when the entry moves.
pub const ENTRY_NUMBER: &str = "$entry";

/// A match table from a session's number to its port.
pub const CLONE_SESSIONS: &str = "clone_sessions";

/// The two actions of a table that has an action profile. Each takes a handle.
pub const MEMBER_ACTION: &str = "$member";
pub const GROUP_ACTION: &str = "$group";

/// The fields of a meter's setting. A bucket's `interval` is the time that one packet or byte takes at
/// its rate, and its `tolerance` that of a whole burst. With all four zero, every packet is green.
pub const METER_FIELDS: [(&str, u32); 4] = [
    ("committed_interval", 48),
    ("committed_tolerance", 62),
    ("peak_interval", 48),
    ("peak_tolerance", 62),
];
/// A meter's times are nanoseconds, with this many binary places.
pub const METER_FRACTION_BITS: u32 = 12;

/// An array with the number of members in each group of a selector.
pub fn group_sizes(selector: &str) -> String {
    format!("{selector}.$sizes")
}

/// A match table from a group and a position in it to a member.
pub fn group_members(selector: &str) -> String {
    format!("{selector}.$members")
}

/// A register that one packet writes at several indices is the sum of several arrays. The first has
/// the register's own name.
pub fn bank(register: &str, number: usize) -> String {
    if number == 0 { register.to_owned() } else { format!("{register}.$bank{number}") }
}
