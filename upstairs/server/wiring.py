"""What is called without being imported by its caller: listeners, deadlines and Celery's tasks."""

from invitations import surveillance as shown_surveillance
from invitations.bonds import auto_send
from invitations.bonds import routing as bond_tis
from invitations.equities import listeners as equity_tis
from invitations.equities import one_way, qualification, two_way
from invitations.equities import surveillance as equity_ti_surveillance
from invitations.iois import lifecycle as iois
from invitations.iois import surveillance as ioi_surveillance
from trading.book import commands as book_commands
from trading.book import disconnect
from trading.book import sessions as book
from trading.book import surveillance as book_surveillance
from trading.cross import lifecycle as cross
from trading.cross import surveillance as cross_surveillance
from trading.indications import commands as indications
from trading.mid import conditionals
from trading.mid import listeners as mid_pool
from trading.mid import surveillance as mid_surveillance
from trading.negotiation import auto_accept, matching
from trading.order_entry import commands as orders
from trading.trades import surveillance as trade_surveillance
from venue import tasks
from venue.alerts import detectors
from venue.calendars import sessions
from venue.core.transaction import Listener
from venue.listings import commands as listings
from venue.quotes import commands as quotes
from venue.risk import commands as risk
from venue.risk import exposure

# Domain events reach the listeners in this order. Lower packages come first, so that a higher one reads
# orders and matches that are already up to date.
LISTENERS: list[Listener] = [
    exposure.write_exposure,
    indications.start_the_day,
    indications.end_the_day,
    book.run_the_opening,
    book.await_the_reopening,
    book.end_day_orders,
    book.fill_booked_odd_lots,
    disconnect.start_grace_period,
    disconnect.end_grace_period,
    cross.replan_crosses,
    orders.sweep_stopped_members,
    orders.cancel_for_kill_switch,
    mid_pool.notice_limits_passed,
    mid_pool.look_again,
    mid_pool.end_firm_ups,
    matching.end_used_up_matches,
    matching.review_after_kill_switch,
    matching.review_matches,
    auto_accept.accept_mid_proposals,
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
    iois.review_after_member_change,
]

# Modules that declare a `@deadline`. Any process may have to run one that is overdue.
DEADLINES = [
    *(sessions, listings, quotes, risk),
    *(book_commands, disconnect, cross, conditionals, matching),
    *(bond_tis, auto_send, one_way, two_way, iois),
]

# Modules that declare a Celery task, or a surveillance `@detector`.
TASKS = [tasks, detectors, qualification]
DETECTORS = [
    *(book_surveillance, cross_surveillance, mid_surveillance, trade_surveillance),
    *(shown_surveillance, equity_ti_surveillance, ioi_surveillance),
]
