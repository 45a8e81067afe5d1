//! Time and stoch files.

use scuts_model::Model;

use crate::{CORE, STOCH, TIME, algebra, assert_refusals, column, edit, free, kiosk, smps};

const EXPLICIT: &str = "TIME\nPERIODS EXPLICIT\n DAWN\n DAY\n\
    ROWS\n CASH DAWN\n STOCK DAY\n DEMAND DAY\n PLAN DAY\n\
    COLUMNS\n BUY DAWN\n SELL DAY\n BACK DAY\nENDATA\n";

#[track_caller]
fn read(sections: &str) -> Model {
    kiosk(sections).read("m.cor").unwrap()
}

#[test]
fn scenarios_elements_and_blocks_multiply() {
    let model = smps(CORE, TIME, STOCH).unwrap();
    let first = [" + 3", "0 <= Integer BUY <= 50", "-inf <= 2 BUY <= 40"];
    assert_eq!(algebra(&model, &model.first), first);
    let second = [
        "[BUY:COST] BUY + [SELL:COST] SELL + [BACK:COST] BACK + 0",
        "0 <= Continuous SELL <= inf",
        "0 <= Continuous BACK <= [upper:BACK]",
        "0 <= -1 BUY + 1 SELL + 1 BACK <= 0",
        "-inf <= 1 SELL <= [rhs:DEMAND]",
        "1 <= 1 SELL <= 31",
    ];
    assert_eq!(algebra(&model, &model.second), second);
    assert_eq!(column(&model, "rhs:DEMAND"), [[4.0; 4], [12.0; 4]].concat());
    assert_eq!(column(&model, "SELL:COST"), [-4.0; 8]);
    assert_eq!(column(&model, "BUY:COST"), [2.0, 2.0, 3.0, 3.0].repeat(2));
    assert_eq!(column(&model, "BACK:COST"), [-2.0, 0.0].repeat(4));
    assert_eq!(column(&model, "upper:BACK"), [15.0; 8]);
    let expected = [0.05, 0.075, 0.05, 0.075, 0.15, 0.225, 0.15, 0.225];
    for (found, expected) in model.scenarios.probabilities.iter().zip(expected) {
        assert!((found - expected).abs() < 1e-15);
    }
    assert!(model.warnings().is_empty());
}

#[test]
fn spellings_of_one_model() {
    let expected = smps(CORE, TIME, STOCH);
    let (time, stoch) = (free(TIME), free(STOCH));
    let times = [
        EXPLICIT.to_owned(),
        edit(EXPLICIT, " EXPLICIT", ""),
        edit(&time, "IMPLICIT", "LP"),
        edit(&time, "BUY CASH", "BUY COST"),
        time.replace("\n ", "\n"),
    ];
    for time in times {
        assert_eq!(smps(CORE, &time, STOCH), expected, "{time}");
    }
    let stochs = [
        edit(&stoch, "STOCH", " NAME"),
        stoch.replace("RHS", "RIGHT").replace("'", ""),
        stoch.replace("RHS", "B").replace(" BND", ""),
        stoch.replace("RHS", "rhs").replace(" DISCRETE", ""),
        stoch.replace(" DAY", ""),
        stoch.replace("\n ", "\n"),
        stoch.replace('\n', " $ note\r\n"),
    ];
    for stoch in stochs {
        assert_eq!(smps(CORE, TIME, &stoch), expected, "{stoch}");
    }
}

#[test]
fn names_may_hold_spaces_or_look_like_codes() {
    let expected = smps(CORE, TIME, STOCH).unwrap().scenarios.values.clone();
    for (sell, back) in [("S L ", "B  K"), ("SC  ", "BL  "), ("LO  ", "UP  ")] {
        let rename = |text: &str| text.replace("SELL", sell).replace("BACK", back);
        let model = smps(&rename(CORE), &rename(TIME), &rename(STOCH)).unwrap();
        assert_eq!(model.scenarios.values, expected);
    }
}

#[test]
fn explicit_periods_need_no_order() {
    let time = "TIME\nPERIODS\n A\n B\nROWS\n CASH B\n STOCK B\n DEMAND B\n PLAN A\n\
                COLUMNS\n BUY B\n SELL A\n BACK B\nENDATA";
    let model = smps(CORE, time, "STOCH\nINDEP\n BUY STOCK -2 1\nENDATA").unwrap();
    assert_eq!(algebra(&model, &model.first)[2], "1 <= 1 SELL <= 31");
    let stock = "0 <= [BUY:STOCK] BUY + 1 SELL + 1 BACK <= 0";
    assert_eq!(algebra(&model, &model.second)[4], stock);
}

#[test]
fn scenarios_inherit_from_their_parent_and_realisations_from_the_first() {
    let model = read(
        "SCENARIOS; SC A ROOT .25 DAY; RHS DEMAND 1; SC B A .25 DAY; RHS DEMAND 2\
         ; SC C B .25 DAY; SC D ROOT .25 DAY",
    );
    assert_eq!(column(&model, "rhs:DEMAND"), [1.0, 2.0, 2.0, 10.0]);
    assert_eq!(model.scenarios.name(2), "C");
    let model =
        read("BLOCKS; BL K DAY .25; RHS DEMAND 1; BL K DAY .25; RHS DEMAND 2 STOCK 5; BL K DAY .5");
    assert_eq!(column(&model, "rhs:DEMAND"), [1.0, 2.0, 1.0]);
    assert_eq!(column(&model, "rhs:STOCK"), [0.0, 5.0, 0.0]);
}

#[test]
fn add_and_multiply_start_from_the_core() {
    let cards = "; SC A ROOT .5 DAY; RHS DEMAND 2; SC B A .25 DAY; RHS DEMAND 3; SC C ROOT .25 DAY";
    for (mode, expected) in [
        ("ADD", [12.0, 13.0, 10.0]),
        ("MULTIPLY", [20.0, 30.0, 10.0]),
    ] {
        let model = read(&format!("SCENARIOS DISCRETE {mode}{cards}"));
        assert_eq!(column(&model, "rhs:DEMAND"), expected);
    }
    let model = read(
        "INDEP DISCRETE ADD; RHS DEMAND 1 .5; RHS DEMAND 2 .5\n\
         INDEP DISCRETE MULTIPLY; RHS DEMAND 1 .5; RHS DEMAND 3 .5",
    );
    assert_eq!(column(&model, "rhs:DEMAND"), [11.0, 33.0, 12.0, 36.0]);
}

#[test]
fn every_kind_of_number_can_be_random() {
    let model = read(
        "SCENARIOS; SC A ROOT .5 DAY; RHS STOCK 2 PLAN 5; RHS COST 6; R DEMAND -4\
         ; BUY DEMAND 7; SELL PLAN 8; FX BND SELL 9; SC B ROOT .5 DAY; R DEMAND 1; UP SELL 3",
    );
    let second = [
        "-5 SELL + -1 BACK + [constant:COST]",
        "[lower:SELL] <= Continuous SELL <= [upper:SELL]",
        "0 <= Continuous BACK <= 20",
        "[rhs:STOCK] <= -1 BUY + 1 SELL + 1 BACK <= [rhs:STOCK]",
        "[lower:DEMAND] <= [BUY:DEMAND] BUY + 1 SELL <= 10",
        "[rhs:PLAN] <= [SELL:PLAN] SELL <= [upper:PLAN]",
    ];
    assert_eq!(algebra(&model, &model.second), second);
    assert_eq!(algebra(&model, &model.first)[0], "2 BUY + 0");
    let columns = [
        ("constant:COST", [-6.0, 3.0]),
        ("lower:SELL", [9.0, 0.0]),
        ("upper:SELL", [9.0, 3.0]),
        ("lower:DEMAND", [6.0, 9.0]),
        ("BUY:DEMAND", [7.0, 0.0]),
        ("SELL:PLAN", [8.0, 1.0]),
        ("rhs:PLAN", [5.0, 1.0]),
        ("upper:PLAN", [35.0, 31.0]),
    ];
    for (name, values) in columns {
        assert_eq!(column(&model, name), values, "{name}");
    }
}

#[test]
fn the_sign_of_an_equalitys_range_picks_its_side() {
    let model = read("INDEP; RANGES STOCK 2 .5; RANGES STOCK -3 .5");
    assert_eq!(column(&model, "lower:STOCK"), [0.0, -3.0]);
    assert_eq!(column(&model, "upper:STOCK"), [2.0, 0.0]);
}

#[test]
fn a_bound_that_only_some_scenarios_have() {
    let model = read("SCENARIOS; SC A ROOT .5 DAY; UP BND SELL 3; SC B ROOT .5 DAY");
    assert_eq!(column(&model, "upper:SELL"), [3.0, 1e30]);
}

#[test]
fn first_stage_data_that_all_scenarios_share_is_not_random() {
    let model = read("SCENARIOS; SC A ROOT .5 DAWN; RHS CASH 8; UP BND BUY 6; SC B A .5 DAY");
    let first = ["2 BUY + 3", "0 <= Integer BUY <= 6", "-inf <= 2 BUY <= 8"];
    assert_eq!(algebra(&model, &model.first), first);
}

#[test]
fn each_distribution_is_rescaled_by_itself() {
    // The product of the two sums is 3% short, and yet each is within 2%.
    let model =
        read("INDEP; RHS DEMAND 1 .4925; RHS DEMAND 2 .4925; RHS STOCK 1 .4925; RHS STOCK 2 .4925");
    assert_eq!(model.scenarios.probabilities, [0.25; 4]);
    assert!(matches!(model.warnings(), [only] if only.contains("sum to 0.985; rescaled")));
}

#[test]
fn an_unknown_period_warns() {
    let model = read("INDEP; RHS DEMAND 1 NOON 1");
    assert!(matches!(model.warnings(), [only] if only.contains("unknown period \"NOON\"")));
}

#[test]
fn scenarios_are_counted_before_they_are_listed() {
    let with = |elements: usize, outcomes: usize| {
        let mut sections = String::from("BLOCKS DISCRETE ADD");
        for block in 0..elements {
            for value in 0..outcomes {
                let probability = 1.0 / outcomes as f64;
                sections += &format!("; BL K{block} DAY {probability}; RHS DEMAND {value}");
            }
        }
        kiosk(&sections).read("m.cor")
    };
    let million = column(&with(3, 100).unwrap(), "rhs:DEMAND");
    assert_eq!((million.len(), million[123_456]), (1_000_000, 112.0));
    for (elements, count) in [(40, "1099511627776"), (100, "about 1.3e30")] {
        let error = with(elements, 2).unwrap_err();
        assert!(error.contains(&format!("has {count} scenarios")), "{error}");
        assert!(error.contains("--sample N --seed S"));
    }
}

#[test]
fn time_refusals() {
    let read = |time: &str| smps(CORE, time, STOCH);
    let cases = r#"
        ENDATA         |                       | m.tim:5: the file ends without ENDATA
        ENDATA         | BACK PLAN DUSK~ENDATA | m.tim:5: the model has 3 stages
        SELL STOCK DAY |                       | m.tim:5: two periods are needed
        SELL STOCK DAY | SELL STOCK DAWN       | m.tim:4: duplicate period "DAWN"
        SELL STOCK DAY | SEL STOCK DAY         | m.tim:4: unknown column "SEL"
        SELL STOCK DAY | SELL STOCK            | m.tim:4: expected a column, a row and a period
        BUY CASH       | BACK CASH             | m.tim:4: the second period starts before the first
        SELL STOCK     | SELL DEMAND           | m.cor:6: the first-stage row "STOCK" has an entry in the second-stage column "SELL"
        PERIODS        | PERIOD                | m.tim:2: unknown section "PERIOD""#;
    assert_refusals(TIME, read, cases);
    let cases = r#"
        BACK DAY | | m.tim:14: column "BACK" is given no period
        BACK DAY | SELL DAY | m.tim:13: "SELL" is given a period twice
        BACK DAY | BACK DUSK | m.tim:13: unknown period "DUSK"
        ROWS | DUSK~ROWS | more than two stages"#;
    assert_refusals(EXPLICIT, read, cases);
}

#[test]
fn stoch_refusals() {
    let cases = r#"
        ENDATA       |               | m.sto:17: the file ends without ENDATA
        ENDATA       | ENDATA~INDEP  | m.sto:18: INDEP stands after ENDATA
        DRY WET      | DRY WAT       | m.sto:6: unknown parent "WAT"
        DRY WET      | WET WET       | m.sto:6: duplicate scenario "WET"
        0.75         | 0.5           | m.sto:3: the scenario probabilities sum to 0.75, not 1
        0.75         | -0.75         | m.sto:6: the probability -0.75 is negative
        0.6          | 0.5           | m.sto:12: the probabilities of block "RETURNS" sum to 0.9
        1 DAY 0.5    | 1 DAY 0.6     | m.sto:9: the probabilities of the entry of "BUY" in row "COST"
        1 DAY 0.5    | 1 0.5 0.5     | m.sto:10: expected a period
        DEMAND 12    | DEMAND nan    | m.sto:7: "nan" is not a number
        DEMAND 12    | DEMND 12      | m.sto:7: unknown row "DEMND"
        DEMAND 12    | DEMAND 12 COST | m.sto:7: expected a column or RHS and one or two pairs
        DEMAND 12    | DEMAND 1 DEMAND 2 | m.sto:7: the right-hand side of row "DEMAND" is given twice
        DEMAND 12    | CASH 12       | m.sto:7: the right-hand side of row "CASH" is random, but belongs to the first stage
        BND BACK     | BND BUY 1~ BL RETURNS DAY 0~ UP BND BUY | the upper bound of "BUY" is random
        SELL COST -4 | SALE COST -4  | m.sto:5: unknown column "SALE"
        SELL COST -4 | SELL COST inf | m.sto:5: "inf" is not a finite number
        BACK COST 0  | SELL COST 0   | m.sto:16: the entry of "SELL" in row "COST" already has a distribution, on line 5
        UP BND       | BV BND        | m.sto:13: a random bound of type BV is not supported
        UP BND       | UI BND        | m.sto:13: UI needs a column that is an integer
        BL RETURNS DAY 0.4 |         | m.sto:13: expected a BL line before the first entry
        BLOCKS       | UP SELL 1 1~BLOCKS | m.sto:11: the upper bound of "SELL" is infinite in the core file
        DISCRETE ADD | GAMMA         | m.sto:8: INDEP "GAMMA" is not supported
        DISCRETE ADD | NORMAL ADD    | m.sto:9: the distribution is continuous; draw scenarios from it with --sample
        BLOCKS DISCRETE | BLOCKS LINTR | m.sto:11: BLOCKS "LINTR" is not supported
        BLOCKS DISCRETE | CHANCE     | m.sto:11: the section CHANCE is not supported
        BLOCKS DISCRETE | BLOCK      | m.sto:11: unknown section "BLOCK""#;
    assert_refusals(STOCH, |stoch| smps(CORE, TIME, stoch), cases);
}

#[test]
fn a_vector_whose_name_starts_with_a_star_is_no_comment() {
    let starred = |text: &str| {
        free(text)
            .replace("\n RHS ", "\n B ")
            .replace("\n B ", "\n *rhs* ")
    };
    let core = edit(&free(CORE), "\nRHS\n", "\nRHS\n *the sides follow\n");
    assert!(starred(STOCH).contains("*rhs*"));
    let read = smps(&starred(&core), TIME, &starred(STOCH)).unwrap();
    let plain = smps(CORE, TIME, STOCH).unwrap();
    assert_eq!((&read.first, &read.second), (&plain.first, &plain.second));
    assert_eq!(read.scenarios.values, plain.scenarios.values);
}
