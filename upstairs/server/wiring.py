"""What is called without being imported by its caller: listeners, deadlines and Celery's tasks."""

from invitations import surveillance as shown_surveillance
from invitations.bonds import auto_send
from invitations.bonds import groups as bond_lists
from invitations.bonds import routing as bond_tis
from invitations.equities import listeners as equity_tis
from invitations.equities import one_way, qualification, two_way
from invitations.equities import surveillance as equity_ti_surveillance
from invitations.iois import lifecycle as iois
from invitations.iois import surveillance as ioi_surveillance
from invitations.targeted import delivery
from trading.book import commands as book_commands
from trading.book import disconnect, odd_lots
from trading.book import sessions as book
from trading.book import surveillance as book_surveillance
from trading.cross import lifecycle as cross
from trading.cross import surveillance as cross_surveillance
from trading.indications import commands as indications
from trading.mid import conditionals, fading
from trading.mid import listeners as mid_pool
from trading.mid import surveillance as mid_surveillance
from trading.negotiation import auto_accept, matching
from trading.order_entry import sweeps as order_sweeps
from trading.reporting import stream as regulatory_stream
from trading.routines import listeners as routines
from trading.trades import closes
from trading.trades import surveillance as trade_surveillance
from upstairs.console import approvals, records_archive
from venue import tasks
from venue.alerts import commands as alerts
from venue.alerts import detectors, suspensions
from venue.calendars import sessions
from venue.core.transaction import Listener
from venue.corporate_actions import commands as corporate_actions
from venue.listings import commands as listings
from venue.listings import halts
from venue.quotes import commands as quotes
from venue.risk import commands as risk
from venue.risk import exposure, sweeps

# Domain events reach the listeners in this order.
LISTENERS: list[Listener] = [
    approvals.need_a_second_officer,
    exposure.write_exposure,
    halts.halt_after_failure,
    alerts.alert_to_failures,
    suspensions.alert_to_suspensions,
    listings.void_prices_in_another_currency,
    risk.rename_in_restricted_lists,
    sweeps.find_who_is_affected,
    # The close is rolled first, from the book as it stood.
    closes.note_last_trades,
    closes.revise_prices,
    closes.roll_previous_closes,
    closes.take_late_official_closes,
    # Then what is no longer permitted ends, before anything is given a chance to trade.
    order_sweeps.find_affected_orders,
    indications.find_affected_indications,
    iois.find_affected_iois,
    odd_lots.withdraw_odd_lot_quotes,
    order_sweeps.cancel_voided_orders,
    matching.sweep_proposals,
    iois.sweep_iois,
    order_sweeps.sweep_orders,
    order_sweeps.sweep_orders_outside_bands,
    indications.cancel_those_of_disabled_users,
    indications.cancel_voided_indications,
    # Then each mechanism, lower ones first, so that a higher one reads rows that are up to date.
    indications.start_the_day,
    indications.end_the_day,
    book.run_the_opening,
    book.await_the_reopening,
    book.end_day_orders,
    book.fill_booked_odd_lots,
    disconnect.start_grace_period,
    disconnect.end_grace_period,
    cross.replan_crosses,
    mid_pool.notice_limits_passed,
    mid_pool.cancel_with_their_indications,
    mid_pool.mark_with_their_indications,
    fading.judge_cancels,
    mid_pool.look_again,
    mid_pool.end_firm_ups,
    routines.answer_invitations,
    routines.lower_tolerances,
    matching.end_used_up_matches,
    matching.review_after_kill_switch,
    matching.review_matches,
    auto_accept.accept_mid_proposals,
    bond_lists.rename_in_bond_lists,
    bond_tis.unmute,
    bond_tis.review_bond_tis,
    bond_tis.review_after_login,
    bond_tis.review_after_member_change,
    bond_tis.end_at_the_close,
    auto_send.start_timers_on_entry,
    auto_send.start_timers_at_the_open,
    equity_tis.review_equity_tis,
    equity_tis.review_after_member_change,
    equity_tis.lift_cool_off_on_entry,
    iois.notice_limits_passed,
    iois.review_iois,
    iois.deliver_iois,
    iois.review_after_member_change,
]

# Modules that declare a `@deadline`. Any process may have to run one that is overdue.
DEADLINES = [
    *(sessions, listings, quotes, sweeps, corporate_actions),
    *(book_commands, disconnect, cross, conditionals, matching, routines),
    *(bond_tis, auto_send, one_way, two_way, iois, delivery),
]

# Modules that declare a Celery task, or a surveillance `@detector`.
TASKS = [tasks, detectors, qualification, regulatory_stream, records_archive]
DETECTORS = [
    *(book_surveillance, cross_surveillance, mid_surveillance, trade_surveillance),
    *(shown_surveillance, equity_ti_surveillance, ioi_surveillance),
]
