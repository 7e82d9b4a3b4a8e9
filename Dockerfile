FROM python:3.12-slim
WORKDIR /source
COPY requirements.txt .
RUN pip install --no-cache-dir --requirement requirements.txt
COPY . .
RUN pip install --no-cache-dir --no-deps . && useradd --create-home upstairs
USER upstairs
WORKDIR /home/upstairs
ENTRYPOINT ["upstairs"]
CMD ["run", "web", "--host", "0.0.0.0"]
