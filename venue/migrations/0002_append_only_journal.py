from django.db import migrations

PROTECT = """
CREATE FUNCTION refuse_journal_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'The journal is append-only.';
END $$;
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON venue_journalentry
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_journal_change();
"""


class Migration(migrations.Migration):
    dependencies = [("venue", "0001_initial")]

    operations = [migrations.RunSQL([PROTECT], reverse_sql="DROP FUNCTION refuse_journal_change CASCADE")]
