"""The conformance suite again, on modules that take the other reading of their manuals."""

import pytest

import conformance
from rig import Rig
from test_conformance import CASES

# For each reader, sets of the simulator's switches. docs/simulator.md explains them.
READINGS = {
    "zsn603": [
        {
            "activation_sends_rats": True,
            "status_high_first": True,
            "configure_raises_field": False,
            "type_b_needs_register": True,
            "page_range": True,
            "empty_read_fails": True,
            "push_sequence": 0,
            "saves_settings": True,
            "fetches_response": False,
            "beep_waits": False,
        }
    ],
    "zlg500b": [
        {"readnb": False, "level_codes": (0, 1, 2), "beep_waits": False},
        {"readnb": False, "ignores_unknown": True, "level_codes": (1, 2, 3)},
    ],
    "zlg600a-dcp": [
        {"reset_level": 1, "fetches_response": True, "beep_waits": False, "failure_status": 0x3008}
    ],
    "jmy602a": [
        {"detection_lags": True, "saves_settings": True, "reselects": True},
        {"answers_every_request": True},
    ],
    "mifare522": [{"read_between_sectors": False}, {"echoes_sequence": False}],
    "zlg600": [
        {
            "zsn603_statuses": True,
            "failure_status": 0x18,
            "repeats_detection": True,
            "saves_detected_baud": True,
            "stored_key_slots": 16,
            "busy_byte": 0x00,
            "split_reads": True,
            "configure_raises_field": False,
            "type_b_needs_register": True,
        },
        {"mode": 2, "ignores_unknown": True},
    ],
    "pn532": [
        {
            "wake_needs_55": True,
            "wake_us": 2000,
            "doze_ms": 5,
            "refuses_address": True,
            "ack_ms": 14,
            "command_aborts": False,
            "rats_at_power_up": False,
            "card_power_up_ms": 5,
            "uid_wakes_halted": True,
            "failure_status": 0x01,
            "absent_card_times_out": True,
            "timeout_limits_apdus": True,
            "reply_part": 60,
        },
        {"starts_asleep": False, "needs_postamble": False, "poll_sets_crc": False},
    ],
}
# And lines that are faulty in a steady way.
for reader, readings in READINGS.items():
    if reader != "pn532":  # it is too fast for the two-wire adapters that echo
        readings.append({"echo": True})
    readings.append({"stray": b"\0"})

# Scenarios that assert just what a switch takes away. scenarios/modules.py has their counterparts.
LEFT_OUT = {
    # They count commands, or need one that this module lacks, sends itself or does not forget.
    "readnb": "many_blocks_and_big_sectors several_blocks selection_step_by_step "
    "every_command_with_a_secret_is_hidden_however_it_is_sent",
    "activation_sends_rats": "a_phone_is_not_restarted a_plus_card_from_level_0_to_3 raw_exchanges",
    "fetches_response": "a_sam",
    "page_range": "a_long_message_outlasts_many_lost_replies",
    "configure_raises_field": "the_field_goes_off_and_on",
    "push_sequence": "every_command_with_a_secret_is_hidden_however_it_is_sent",
    "saves_settings": "the_sams_rate_is_sent_again_when_it_is_lost "
    "the_antenna_mode_is_sent_again_after_each_restart",
    # It has the card pay next door while a write is on the wire, which this module cannot tell.
    "reselects": "a_debit_next_door_before_any_command_is_not_erased",
    # A clone is found out by its second reply, which costs one retry. A lost reply costs more time.
    "echoes_sequence": "late_reply_is_not_taken_for_the_next step_never_waits",
    # They need a module that detects its rate, or that refuses an unknown command.
    "mode": "every_rate_is_detected_again_after_a_power_cut the_mode_and_the_address",
    "ignores_unknown": "a_set_up_that_is_not_understood_points_to_detect",
    # A busy module takes requests and drops them, so a very late reply uses up the retries.
    "busy_byte": "very_late_reply_does_not_shift_the_replies",
    # They time the first reset, and here it takes a second one.
    "reset_level": "hung_reader_is_reset reset_pin_that_starts_out_active_is_released",
    # They compare a trace line by line, time what now waits for silence, or need a bare NAK.
    "echo": "noise_gets_a_line_of_its_own",
    "stray": "noise_gets_a_line_of_its_own each_frame_is_shown_once "
    "keys_and_their_checksums_are_hidden step_never_waits pin_replaces_polling a_delay_runs_out "
    "a_delayed_activation_of_each_type another_task_ends_an_endless_activation "
    "cancelling_at_any_moment_leaves_the_reader_usable nak_allows_a_debit_again_three_times "
    "a_hung_reader_under_wait_for detection_goes_on_and_gives_way",
}


def is_left_out(name, switches):
    return any(name[len("check_") :] in LEFT_OUT.get(switch, "").split() for switch in switches)


def cases():
    for (module, reader), found in CASES.items():
        for switches in READINGS[reader]:
            for name, scenario, setups in found:
                usable = [s for s in setups if "/uart/rp2/" in s or "/i2c/rp2/irq/" in s]
                if {"echo", "stray", "mode"} & set(switches):
                    usable = [setup for setup in usable if "/uart/" in setup]
                if reader in ("zlg600", "pn532"):  # whose switches concern I2C too
                    usable = usable[:1] + [setup for setup in usable[1:] if "/i2c/" in setup][:1]
                else:
                    usable = usable[:1]
                if usable and not is_left_out(name, switches):
                    label = f"{module}-{name}-{reader}-{next(iter(switches))}"
                    yield pytest.param(scenario, usable, switches, id=label)


@pytest.mark.parametrize(("scenario", "setups", "switches"), list(cases()))
def test_other_reading(scenario, setups, switches, monkeypatch):
    monkeypatch.setattr(Rig, "always", switches)
    conformance.run(scenario, setups)
