//! A wrong line is named, with its cause.

use crate::{Device, PROGRAM};

#[test]
fn each_wrong_line_is_refused_with_its_number_and_its_cause() {
    let before = "add stations 1 1 => 1\nadd peers[0] 5\n";
    for (line, cause) in [
        ("kugel-entries 2", "from a later release"),
        ("{\"format\": \"kugel-state\"}", "this is JSON"),
        ("delte routes 1 ::/0", "did you mean `delete`?"),
        ("add", "the name of a table"),
        ("=> 1", "is no command"),
        ("add route 1 ::/0 => reject", "did you mean `routes`?"),
        ("add routes vfr=1 => reject", "did you mean `vrf`?"),
        ("add routes address=::/0 => reject", "`vrf` is missing"),
        ("add routes vrf= => reject", "write a number"),
        ("add routes 1 vrf=1 => reject", "`vrf` is given twice"),
        ("add routes 1 ::/0 3 => reject", "`3` is a value too many"),
        ("add routes 256 => reject", "does not fit in 8 bits"),
        ("add routes -1 => reject", "write a number"),
        ("add routes 0/0 => reject", "matched as `exact`"),
        ("add routes 1 10.0.0.0/8 => reject", "has 32 bits, and the field 128"),
        ("add routes 1 ::/129 => reject", "0 to 128 bits"),
        ("add routes 1 2001:db8::1/32 => reject", "did you mean 2001:db8::/32?"),
        ("add routes 1 1&&&1 => reject", "matched as `lpm`"),
        ("add routes 1 priority 3 => reject", "takes no priority"),
        ("add routes 1", "the name of an action"),
        ("add routes 1 => rejcet", "did you mean `reject`?"),
        ("add routes 1 => via port=1", "`gateway` is missing"),
        ("add rules port=1..5 => 1", "with a dash"),
        ("add rules port=5-1 => 1", "ends before it starts"),
        ("add rules flags=1-5 => 1", "matched as `ternary`"),
        ("add rules port=1-65534 => 1", "takes 30 rows of `rules`, which has 8"),
        ("add stations 1 1 => 2", "has this entry already"),
        ("at 1 ms add stations 1 1 => 2", "has this entry already"),
        ("change stations 1 2 => 2", "has no such entry"),
        ("at 1 s delete rules port=1", "has no such entry"),
        ("delete stations 1 1 => 1", "only the key"),
        ("at 5 add stations 2 2 => 1", "has no unit"),
        ("default rules => 1", "fixes the default"),
        ("set stations => 1", "is a match table"),
        ("add counts 1", "write it with `set`"),
        ("set counts => 1", "an index"),
        ("set counts[4] => 1", "none at index 4"),
        ("add peers[0] 6", "index 0 of `peers` is taken"),
        ("group 1 => 4", "the ports 0 to 3"),
        ("group 65536 => 1", "does not fit in 16 bits"),
    ] {
        let message =
            Device::load(PROGRAM, &format!("{before}{line}\n")).err().expect(line).to_string();
        assert!(
            message.starts_with("my.entries:3: ")
                && message.contains(cause)
                && message.ends_with(line),
            "{message}"
        );
    }
}

#[test]
fn a_full_table_is_named_at_the_line_that_overfills_it() {
    for (line, count) in
        [("add routes # => reject", 9), ("add peers #", 3), ("add stations # 0 => 1", 9)]
    {
        let entries: String =
            (1..=count).map(|it| line.replace('#', &it.to_string()) + "\n").collect();
        let message = Device::load(PROGRAM, &entries).err().unwrap().to_string();
        assert!(message.contains("has no room"), "{message}");
        assert!(
            line.contains("stations") || message.starts_with(&format!("my.entries:{count}:")),
            "{message}"
        );
    }
}
