"""The conformance suite again, on modules that take the other reading of their manuals."""

import pytest

import conformance
from rig import Rig
from sampling import one_in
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

# Quirks that users of other drivers report. `make test` runs each on one scenario in eight.
QUIRKS = {
    "zlg500b": [{"max_sector": 31}],
    "jmy602a": [{"info_length": 27}],
    "mifare522": [
        {"other_statuses": {0xFF: 0xD5, 0xEB: 0xF8, 0xF0: 0x9C}, "max_blocks": 3},
        {"info_length": 20},
        {"announces_cards": True},
    ],
    "zlg600": [{"other_statuses": {0xFF: 0xD5, 0xEB: 0xF8, 0xF0: 0x9C}}],
    "pn532": [
        {
            "uart_pause_us": 1000,
            "abort_pause_us": 1000,
            "uart_irq": True,
            "short_read_holds_irq": True,
            "needs_normal_mode": True,
            "failed_wake_ups": 1,
        },
        {"i2c_pause_us": 0, "stretch_us": 0},
        {"i2c_pause_us": 5000},
    ],
}
for reader in READINGS:
    QUIRKS.setdefault(reader, []).extend([{"cpu_card_start_ms": 70}, {"command_ms": 110}])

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
    "a_hung_reader_under_wait_for detection_goes_on_and_gives_way "
    "only_a_chip_that_needs_a_pause_gets_one the_bus_is_quiet_and_a_tap_is_quicker "
    "a_pause_that_is_needed_only_at_times_costs_one_timeout "
    "the_card_that_ends_the_search_is_ready_for_use "
    "a_watch_that_is_cancelled_as_it_begins_is_ended_too",
    # They need a module that tells a radio error from a refusal.
    "zsn603_statuses": "on_a_classic on_an_ntag a_short_run_is_outlasted a_password_outlasts_one",
    # It needs a sector that this module cannot reach.
    "max_sector": "many_blocks_and_big_sectors",
    # An announcement spoils the command that crosses it. The retry takes longer than these taps,
    # and the other two allow no retry.
    "announces_cards": "one_arrival_for_each_tap tick_counter_wraps selection_step_by_step "
    "late_reply_is_not_taken_for_the_next",
    # A trace also shows a request that the chip has refused. And with such long pauses, or with
    # the usual ones and a late ACK, the start-up takes longer than the second scenario allows.
    "i2c_pause_us": "each_frame_is_shown_once reset_pin_that_starts_out_active_is_released",
    "ack_ms": "reset_pin_that_starts_out_active_is_released",
    # They need a card that has not started yet to answer at once, or imitate a phone with three
    # cards. scenarios/slow_cards.py has their counterparts.
    "cpu_card_start_ms": "a_cpu_card a_plus_card_from_level_0_to_3 type_b raw_exchanges "
    "phone_that_draws_new_uids_arrives_once a_poll_finds_the_card_that_the_search_has_taken "
    "the_card_that_ends_the_search_is_ready_for_use",
    # Their taps, timeouts or time limits are too short for so slow a module.
    "command_ms": "card_can_be_used_on_arrival command_during_a_watch_does_not_delay_an_arrival "
    "one_arrival_for_each_tap phone_that_draws_new_uids_arrives_once pin_replaces_polling "
    "step_never_waits swap_is_removal_then_arrival tick_counter_wraps two_readers_on_one_bus "
    "unnoticed_power_cycle unplugged_reader_is_lost_and_comes_back wait a_delay_runs_out "
    "late_reply_is_not_taken_for_the_next a_hung_reader_under_wait_for "
    "an_activation_that_the_caller_only_looks_at another_task_ends_an_endless_activation "
    "detection_goes_on_and_gives_way an_endless_search_is_aborted "
    "power_down_lasts_until_the_next_command reset_pin_that_starts_out_active_is_released "
    "cancelling_at_any_moment_leaves_the_reader_usable "
    "a_message_is_not_mixed_with_one_written_meanwhile hung_reader_is_reset "
    "an_apdu_and_the_fetching_of_its_reply_outlast_refusals "
    "only_a_chip_that_needs_a_pause_gets_one "
    "a_pause_that_is_needed_only_at_times_costs_one_timeout long_commands_work_between_taps "
    "a_slow_card_is_missed_as_promptly_as_any a_restart_only_delays_a_card "
    "a_dead_module_is_noticed "
    "a_watch_that_is_cancelled_as_it_begins_is_ended_too a_missed_interrupt_only_delays_a_card "
    "the_bus_is_quiet_and_a_tap_is_quicker the_card_that_ends_the_search_is_ready_for_use",
}


def is_left_out(name, switches):
    return any(name[len("check_") :] in LEFT_OUT.get(switch, "").split() for switch in switches)


def cases(readings):
    for (module, reader), found in CASES.items():
        for switches in readings[reader]:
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


@pytest.mark.parametrize(
    ("scenario", "setups", "switches"), one_in(12, cases(READINGS)) + one_in(12, cases(QUIRKS))
)
def test_other_reading(scenario, setups, switches, monkeypatch):
    monkeypatch.setattr(Rig, "always", switches)
    conformance.run(scenario, setups)
