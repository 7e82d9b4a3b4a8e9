<fix type="FIX" major="4" minor="4" servicepack="0">
  <header>
    <field name="BeginString" required="Y" />
    <field name="BodyLength" required="Y" />
    <field name="MsgType" required="Y" />
    <field name="SenderCompID" required="Y" />
    <field name="TargetCompID" required="Y" />
    <field name="MsgSeqNum" required="Y" />
    <field name="SendingTime" required="Y" />
    <field name="PossDupFlag" required="N" />
    <field name="PossResend" required="N" />
    <field name="OrigSendingTime" required="N" />
    <field name="LastMsgSeqNumProcessed" required="N" />
    <field name="SenderSubID" required="N" />
    <field name="SenderLocationID" required="N" />
    <field name="TargetSubID" required="N" />
    <field name="TargetLocationID" required="N" />
    <field name="OnBehalfOfCompID" required="N" />
    <field name="OnBehalfOfSubID" required="N" />
    <field name="OnBehalfOfLocationID" required="N" />
    <field name="DeliverToCompID" required="N" />
    <field name="DeliverToSubID" required="N" />
    <field name="DeliverToLocationID" required="N" />
  </header>
  <messages>
    <message name="Heartbeat" msgtype="0" msgcat="admin">
      <field name="TestReqID" required="N" />
    </message>
    <message name="TestRequest" msgtype="1" msgcat="admin">
      <field name="TestReqID" required="Y" />
    </message>
    <message name="ResendRequest" msgtype="2" msgcat="admin">
      <field name="BeginSeqNo" required="Y" />
      <field name="EndSeqNo" required="Y" />
    </message>
    <message name="Reject" msgtype="3" msgcat="admin">
      <field name="RefSeqNum" required="Y" />
      <field name="RefTagID" required="N" />
      <field name="RefMsgType" required="N" />
      <field name="SessionRejectReason" required="N" />
      <field name="Text" required="N" />
    </message>
    <message name="SequenceReset" msgtype="4" msgcat="admin">
      <field name="NewSeqNo" required="Y" />
      <field name="GapFillFlag" required="N" />
    </message>
    <message name="Logout" msgtype="5" msgcat="admin">
      <field name="Text" required="N" />
    </message>
    <message name="Logon" msgtype="A" msgcat="admin">
      <field name="EncryptMethod" required="Y" />
      <field name="HeartBtInt" required="Y" />
      <field name="ResetSeqNumFlag" required="N" />
      <field name="Username" required="N" />
      <field name="Password" required="N" />
    </message>
    <message name="IOI" msgtype="6" msgcat="app">
      <field name="IOIID" required="Y" />
      <field name="IOITransType" required="Y" />
      <field name="IOIRefID" required="N" />
      <field name="Symbol" required="N" />
      <field name="SecurityType" required="N" />
      <field name="Side" required="N" />
      <field name="IOIQty" required="N" />
      <field name="Price" required="N" />
      <field name="ExecInst" required="N" />
      <field name="ValidUntilTime" required="N" />
      <field name="LiquidityClass" required="N" />
      <group name="NoRoutingIDs" required="N">
        <field name="RoutingType" required="Y" />
        <field name="RoutingID" required="Y" />
      </group>
      <field name="MinQty" required="N" />
      <field name="PlacedAwayQty" required="N" />
      <field name="InPool" required="N" />
      <field name="IOIBox" required="N" />
      <group name="NoPartyIDs" required="N">
        <field name="PartyID" required="Y" />
        <field name="PartyIDSource" required="N" />
        <field name="PartyRole" required="Y" />
      </group>
      <field name="Book" required="N" />
      <field name="FirmUpRequested" required="N" />
      <field name="FirmQty" required="N" />
      <field name="ReasonCode" required="N" />
      <field name="TransactTime" required="N" />
      <field name="Text" required="N" />
    </message>
    <message name="ExecutionReport" msgtype="8" msgcat="app">
      <field name="OrderID" required="Y" />
      <field name="ExecID" required="Y" />
      <field name="ExecType" required="Y" />
      <field name="OrdStatus" required="Y" />
      <field name="LeavesQty" required="Y" />
      <field name="CumQty" required="Y" />
      <field name="AvgPx" required="Y" />
      <field name="ClOrdID" required="N" />
      <field name="OrigClOrdID" required="N" />
      <field name="Symbol" required="N" />
      <field name="Side" required="N" />
      <field name="OrdType" required="N" />
      <field name="Book" required="N" />
      <field name="OrderQty" required="N" />
      <field name="Price" required="N" />
      <field name="StopPx" required="N" />
      <field name="TimeInForce" required="N" />
      <field name="ExpireTime" required="N" />
      <field name="ExecInst" required="N" />
      <field name="MaxFloor" required="N" />
      <field name="MinQty" required="N" />
      <field name="Account" required="N" />
      <group name="NoPartyIDs" required="N">
        <field name="PartyID" required="Y" />
        <field name="PartyIDSource" required="N" />
        <field name="PartyRole" required="Y" />
      </group>
      <field name="Jitney" required="N" />
      <field name="Anonymous" required="N" />
      <field name="NoTradeFeat" required="N" />
      <field name="NoTradeKey" required="N" />
      <field name="Undisplayed" required="N" />
      <field name="LongLife" required="N" />
      <field name="Conditional" required="N" />
      <field name="MeetsConditionals" required="N" />
      <field name="OrderOrigin" required="N" />
      <field name="OneWayInvite" required="N" />
      <field name="ImbalanceOnly" required="N" />
      <field name="TransactTime" required="N" />
      <field name="Text" required="N" />
      <field name="PlacedAwayQty" required="N" />
      <field name="InPool" required="N" />
      <field name="IOIBox" required="N" />
      <field name="LiquidityClass" required="N" />
      <field name="FirmQty" required="N" />
      <field name="LastQty" required="N" />
      <field name="LastPx" required="N" />
      <field name="Currency" required="N" />
      <field name="ExecRefID" required="N" />
      <field name="SecondaryExecID" required="N" />
      <field name="TradeSource" required="N" />
      <field name="CopyMsgIndicator" required="N" />
      <field name="OrdRejReason" required="N" />
      <field name="ExecRestatementReason" required="N" />
      <field name="ReasonCode" required="N" />
      <field name="OrdStatusReqID" required="N" />
      <field name="MassStatusReqID" required="N" />
      <field name="TotNumReports" required="N" />
      <field name="LastRptRequested" required="N" />
    </message>
    <message name="OrderCancelReject" msgtype="9" msgcat="app">
      <field name="OrderID" required="Y" />
      <field name="ClOrdID" required="Y" />
      <field name="OrdStatus" required="Y" />
      <field name="CxlRejResponseTo" required="Y" />
      <field name="OrigClOrdID" required="N" />
      <field name="CxlRejReason" required="N" />
      <field name="ReasonCode" required="N" />
      <field name="Text" required="N" />
    </message>
    <message name="NewOrderSingle" msgtype="D" msgcat="app">
      <field name="ClOrdID" required="Y" />
      <field name="Symbol" required="Y" />
      <field name="Side" required="Y" />
      <field name="OrdType" required="Y" />
      <field name="OrderQty" required="N" />
      <field name="Price" required="N" />
      <field name="StopPx" required="N" />
      <field name="TimeInForce" required="N" />
      <field name="ExpireTime" required="N" />
      <field name="ExecInst" required="N" />
      <field name="MaxFloor" required="N" />
      <field name="MinQty" required="N" />
      <field name="Account" required="N" />
      <group name="NoPartyIDs" required="N">
        <field name="PartyID" required="Y" />
        <field name="PartyIDSource" required="N" />
        <field name="PartyRole" required="Y" />
      </group>
      <field name="Jitney" required="N" />
      <field name="Anonymous" required="N" />
      <field name="NoTradeFeat" required="N" />
      <field name="NoTradeKey" required="N" />
      <field name="Undisplayed" required="N" />
      <field name="LongLife" required="N" />
      <field name="Conditional" required="N" />
      <field name="MeetsConditionals" required="N" />
      <field name="OrderOrigin" required="N" />
      <field name="OneWayInvite" required="N" />
      <field name="ImbalanceOnly" required="N" />
      <field name="TransactTime" required="N" />
      <field name="Text" required="N" />
      <field name="HandlInst" required="N" />
      <field name="SecurityType" required="N" />
      <group name="NoTradingSessions" required="N">
        <field name="TradingSessionID" required="Y" />
      </group>
    </message>
    <message name="OrderCancelRequest" msgtype="F" msgcat="app">
      <field name="ClOrdID" required="Y" />
      <field name="OrigClOrdID" required="N" />
      <field name="OrderID" required="N" />
      <field name="Symbol" required="N" />
      <field name="Side" required="N" />
      <field name="OrderQty" required="N" />
      <field name="Account" required="N" />
      <field name="SecurityType" required="N" />
      <field name="TransactTime" required="N" />
      <field name="Text" required="N" />
    </message>
    <message name="OrderCancelReplaceRequest" msgtype="G" msgcat="app">
      <field name="ClOrdID" required="Y" />
      <field name="OrdType" required="Y" />
      <field name="OrigClOrdID" required="N" />
      <field name="OrderID" required="N" />
      <field name="Symbol" required="N" />
      <field name="Side" required="N" />
      <field name="OrderQty" required="N" />
      <field name="Price" required="N" />
      <field name="StopPx" required="N" />
      <field name="TimeInForce" required="N" />
      <field name="ExpireTime" required="N" />
      <field name="ExecInst" required="N" />
      <field name="MaxFloor" required="N" />
      <field name="MinQty" required="N" />
      <field name="Account" required="N" />
      <group name="NoPartyIDs" required="N">
        <field name="PartyID" required="Y" />
        <field name="PartyIDSource" required="N" />
        <field name="PartyRole" required="Y" />
      </group>
      <field name="Jitney" required="N" />
      <field name="Anonymous" required="N" />
      <field name="NoTradeFeat" required="N" />
      <field name="NoTradeKey" required="N" />
      <field name="Undisplayed" required="N" />
      <field name="LongLife" required="N" />
      <field name="Conditional" required="N" />
      <field name="MeetsConditionals" required="N" />
      <field name="OrderOrigin" required="N" />
      <field name="OneWayInvite" required="N" />
      <field name="ImbalanceOnly" required="N" />
      <field name="TransactTime" required="N" />
      <field name="Text" required="N" />
      <field name="HandlInst" required="N" />
      <field name="SecurityType" required="N" />
      <group name="NoTradingSessions" required="N">
        <field name="TradingSessionID" required="Y" />
      </group>
    </message>
    <message name="OrderStatusRequest" msgtype="H" msgcat="app">
      <field name="ClOrdID" required="N" />
      <field name="OrderID" required="N" />
      <field name="OrdStatusReqID" required="N" />
      <field name="Symbol" required="N" />
      <field name="Side" required="N" />
    </message>
    <message name="BusinessMessageReject" msgtype="j" msgcat="app">
      <field name="RefMsgType" required="Y" />
      <field name="BusinessRejectReason" required="Y" />
      <field name="RefSeqNum" required="N" />
      <field name="BusinessRejectRefID" required="N" />
      <field name="ReasonCode" required="N" />
      <field name="Text" required="N" />
    </message>
    <message name="OrderMassCancelRequest" msgtype="q" msgcat="app">
      <field name="ClOrdID" required="Y" />
      <field name="MassCancelRequestType" required="Y" />
      <field name="Symbol" required="N" />
      <field name="Side" required="N" />
      <field name="TransactTime" required="N" />
      <field name="Text" required="N" />
    </message>
    <message name="OrderMassCancelReport" msgtype="r" msgcat="app">
      <field name="OrderID" required="Y" />
      <field name="MassCancelRequestType" required="Y" />
      <field name="MassCancelResponse" required="Y" />
      <field name="ClOrdID" required="N" />
      <field name="MassCancelRejectReason" required="N" />
      <field name="TotalAffectedOrders" required="N" />
      <field name="ReasonCode" required="N" />
      <field name="Text" required="N" />
    </message>
    <message name="OrderMassStatusRequest" msgtype="AF" msgcat="app">
      <field name="MassStatusReqID" required="Y" />
      <field name="MassStatusReqType" required="Y" />
    </message>
    <message name="QuoteResponse" msgtype="AJ" msgcat="app">
      <field name="QuoteRespID" required="Y" />
      <field name="QuoteRespType" required="Y" />
      <field name="IOIID" required="Y" />
      <field name="OrderQty" required="N" />
      <field name="Price" required="N" />
      <field name="ExecInst" required="N" />
      <field name="Symbol" required="N" />
      <field name="Side" required="N" />
      <field name="TransactTime" required="N" />
      <field name="Text" required="N" />
    </message>
  </messages>
  <trailer>
    <field name="CheckSum" required="Y" />
  </trailer>
  <components />
  <fields>
    <field number="1" name="Account" type="STRING" />
    <field number="6" name="AvgPx" type="PRICE" />
    <field number="7" name="BeginSeqNo" type="SEQNUM" />
    <field number="8" name="BeginString" type="STRING" />
    <field number="9" name="BodyLength" type="LENGTH" />
    <field number="10" name="CheckSum" type="STRING" />
    <field number="11" name="ClOrdID" type="STRING" />
    <field number="14" name="CumQty" type="QTY" />
    <field number="15" name="Currency" type="CURRENCY" />
    <field number="16" name="EndSeqNo" type="SEQNUM" />
    <field number="17" name="ExecID" type="STRING" />
    <field number="18" name="ExecInst" type="MULTIPLEVALUESTRING">
      <value enum="R" description="NEAR" />
      <value enum="M" description="MID" />
      <value enum="P" description="FAR" />
    </field>
    <field number="19" name="ExecRefID" type="STRING" />
    <field number="21" name="HandlInst" type="CHAR">
      <value enum="1" description="AUTOMATED_PRIVATE" />
      <value enum="2" description="AUTOMATED_PUBLIC" />
      <value enum="3" description="MANUAL" />
    </field>
    <field number="23" name="IOIID" type="STRING" />
    <field number="26" name="IOIRefID" type="STRING" />
    <field number="27" name="IOIQty" type="STRING" />
    <field number="28" name="IOITransType" type="CHAR">
      <value enum="N" description="NEW" />
      <value enum="C" description="CANCEL" />
      <value enum="R" description="AMEND" />
    </field>
    <field number="31" name="LastPx" type="PRICE" />
    <field number="32" name="LastQty" type="QTY" />
    <field number="34" name="MsgSeqNum" type="SEQNUM" />
    <field number="35" name="MsgType" type="STRING" />
    <field number="36" name="NewSeqNo" type="SEQNUM" />
    <field number="37" name="OrderID" type="STRING" />
    <field number="38" name="OrderQty" type="QTY" />
    <field number="39" name="OrdStatus" type="CHAR">
      <value enum="0" description="NEW" />
      <value enum="1" description="PARTLY_FILLED" />
      <value enum="2" description="FILLED" />
      <value enum="4" description="CANCELLED" />
      <value enum="6" description="PENDING_CANCEL" />
      <value enum="8" description="REJECTED" />
      <value enum="C" description="EXPIRED" />
      <value enum="E" description="PENDING_AMEND" />
    </field>
    <field number="40" name="OrdType" type="CHAR">
      <value enum="1" description="MARKET" />
      <value enum="2" description="LIMIT" />
      <value enum="3" description="STOP" />
      <value enum="4" description="STOP_LIMIT" />
      <value enum="P" description="PEGGED" />
    </field>
    <field number="41" name="OrigClOrdID" type="STRING" />
    <field number="43" name="PossDupFlag" type="BOOLEAN" />
    <field number="44" name="Price" type="PRICE" />
    <field number="45" name="RefSeqNum" type="SEQNUM" />
    <field number="49" name="SenderCompID" type="STRING" />
    <field number="50" name="SenderSubID" type="STRING" />
    <field number="52" name="SendingTime" type="UTCTIMESTAMP" />
    <field number="54" name="Side" type="CHAR">
      <value enum="1" description="BUY" />
      <value enum="2" description="SELL" />
    </field>
    <field number="55" name="Symbol" type="STRING" />
    <field number="56" name="TargetCompID" type="STRING" />
    <field number="57" name="TargetSubID" type="STRING" />
    <field number="58" name="Text" type="STRING" />
    <field number="59" name="TimeInForce" type="CHAR">
      <value enum="0" description="DAY" />
      <value enum="1" description="GTC" />
      <value enum="3" description="IOC" />
      <value enum="4" description="FOK" />
      <value enum="6" description="GTD" />
      <value enum="7" description="CLOSE" />
    </field>
    <field number="60" name="TransactTime" type="UTCTIMESTAMP" />
    <field number="62" name="ValidUntilTime" type="UTCTIMESTAMP" />
    <field number="97" name="PossResend" type="BOOLEAN" />
    <field number="98" name="EncryptMethod" type="INT">
      <value enum="0" description="NONE" />
    </field>
    <field number="99" name="StopPx" type="PRICE" />
    <field number="102" name="CxlRejReason" type="INT">
      <value enum="0" description="TOO_LATE" />
      <value enum="1" description="NOT_FOUND" />
      <value enum="3" description="CANCEL_PENDING" />
      <value enum="6" description="CLIENT_ID_REUSED" />
      <value enum="99" description="OTHER" />
    </field>
    <field number="103" name="OrdRejReason" type="INT">
      <value enum="1" description="UNKNOWN_SYMBOL" />
      <value enum="2" description="MARKET_CLOSED" />
      <value enum="5" description="NOT_FOUND" />
      <value enum="6" description="CLIENT_ID_REUSED" />
      <value enum="99" description="OTHER" />
    </field>
    <field number="108" name="HeartBtInt" type="INT" />
    <field number="110" name="MinQty" type="QTY" />
    <field number="111" name="MaxFloor" type="QTY" />
    <field number="112" name="TestReqID" type="STRING" />
    <field number="115" name="OnBehalfOfCompID" type="STRING" />
    <field number="116" name="OnBehalfOfSubID" type="STRING" />
    <field number="122" name="OrigSendingTime" type="UTCTIMESTAMP" />
    <field number="123" name="GapFillFlag" type="BOOLEAN" />
    <field number="126" name="ExpireTime" type="UTCTIMESTAMP" />
    <field number="128" name="DeliverToCompID" type="STRING" />
    <field number="129" name="DeliverToSubID" type="STRING" />
    <field number="141" name="ResetSeqNumFlag" type="BOOLEAN" />
    <field number="142" name="SenderLocationID" type="STRING" />
    <field number="143" name="TargetLocationID" type="STRING" />
    <field number="144" name="OnBehalfOfLocationID" type="STRING" />
    <field number="145" name="DeliverToLocationID" type="STRING" />
    <field number="150" name="ExecType" type="CHAR">
      <value enum="0" description="NEW" />
      <value enum="4" description="CANCELLED" />
      <value enum="5" description="REPLACED" />
      <value enum="6" description="PENDING_CANCEL" />
      <value enum="8" description="REJECTED" />
      <value enum="C" description="EXPIRED" />
      <value enum="D" description="RESTATED" />
      <value enum="E" description="PENDING_AMEND" />
      <value enum="F" description="EXECUTED" />
      <value enum="G" description="CORRECTED" />
      <value enum="H" description="BUSTED" />
      <value enum="I" description="STATUS" />
    </field>
    <field number="151" name="LeavesQty" type="QTY" />
    <field number="167" name="SecurityType" type="STRING">
      <value enum="CS" description="COMMON" />
      <value enum="PS" description="PREFERRED" />
      <value enum="CORP" description="CORP" />
      <value enum="TBILL" description="BILL" />
      <value enum="TNOTE" description="NOTE" />
      <value enum="TBOND" description="BOND" />
    </field>
    <field number="215" name="NoRoutingIDs" type="NUMINGROUP" />
    <field number="216" name="RoutingType" type="INT">
      <value enum="1" description="TARGET_FIRM" />
    </field>
    <field number="217" name="RoutingID" type="STRING" />
    <field number="336" name="TradingSessionID" type="STRING" />
    <field number="369" name="LastMsgSeqNumProcessed" type="SEQNUM" />
    <field number="371" name="RefTagID" type="INT" />
    <field number="372" name="RefMsgType" type="STRING" />
    <field number="373" name="SessionRejectReason" type="INT" />
    <field number="378" name="ExecRestatementReason" type="INT">
      <value enum="99" description="OTHER" />
    </field>
    <field number="379" name="BusinessRejectRefID" type="STRING" />
    <field number="380" name="BusinessRejectReason" type="INT">
      <value enum="0" description="OTHER" />
      <value enum="1" description="UNKNOWN_ID" />
      <value enum="2" description="UNKNOWN_SYMBOL" />
      <value enum="3" description="UNSUPPORTED" />
      <value enum="4" description="UNAVAILABLE" />
      <value enum="5" description="REQUIRED" />
      <value enum="6" description="FORBIDDEN" />
      <value enum="7" description="FIRM_UNAVAILABLE" />
    </field>
    <field number="386" name="NoTradingSessions" type="NUMINGROUP" />
    <field number="434" name="CxlRejResponseTo" type="CHAR">
      <value enum="1" description="CANCEL" />
      <value enum="2" description="AMEND" />
    </field>
    <field number="447" name="PartyIDSource" type="CHAR">
      <value enum="D" description="PROPRIETARY" />
    </field>
    <field number="448" name="PartyID" type="STRING" />
    <field number="452" name="PartyRole" type="INT">
      <value enum="1" description="DEALER" />
      <value enum="3" description="CLIENT" />
      <value enum="12" description="TRADER" />
    </field>
    <field number="453" name="NoPartyIDs" type="NUMINGROUP" />
    <field number="527" name="SecondaryExecID" type="STRING" />
    <field number="530" name="MassCancelRequestType" type="CHAR">
      <value enum="1" description="SYMBOL" />
      <value enum="7" description="ALL" />
    </field>
    <field number="531" name="MassCancelResponse" type="CHAR">
      <value enum="0" description="REJECTED" />
      <value enum="1" description="SYMBOL" />
      <value enum="7" description="ALL" />
    </field>
    <field number="532" name="MassCancelRejectReason" type="INT">
      <value enum="1" description="UNKNOWN_SYMBOL" />
      <value enum="99" description="OTHER" />
    </field>
    <field number="533" name="TotalAffectedOrders" type="INT" />
    <field number="553" name="Username" type="STRING" />
    <field number="554" name="Password" type="STRING" />
    <field number="584" name="MassStatusReqID" type="STRING" />
    <field number="585" name="MassStatusReqType" type="INT">
      <value enum="7" description="ALL" />
    </field>
    <field number="693" name="QuoteRespID" type="STRING" />
    <field number="694" name="QuoteRespType" type="INT">
      <value enum="1" description="FIRM_UP" />
      <value enum="6" description="DECLINE" />
    </field>
    <field number="790" name="OrdStatusReqID" type="STRING" />
    <field number="797" name="CopyMsgIndicator" type="BOOLEAN" />
    <field number="911" name="TotNumReports" type="INT" />
    <field number="912" name="LastRptRequested" type="BOOLEAN" />
    <field number="6757" name="Jitney" type="STRING" />
    <field number="6761" name="Anonymous" type="BOOLEAN" />
    <field number="7713" name="NoTradeFeat" type="STRING">
      <value enum="NM" description="CANCEL_NEWEST" />
      <value enum="OM" description="CANCEL_OLDEST" />
      <value enum="DM" description="DECREMENT" />
      <value enum="N" description="CANCEL_NEWEST_N" />
      <value enum="O" description="CANCEL_OLDEST_O" />
      <value enum="D" description="DECREMENT_D" />
    </field>
    <field number="7714" name="NoTradeKey" type="STRING" />
    <field number="7726" name="Undisplayed" type="BOOLEAN" />
    <field number="7735" name="LongLife" type="BOOLEAN" />
    <field number="8101" name="Book" type="STRING" />
    <field number="8102" name="Conditional" type="BOOLEAN" />
    <field number="8103" name="MeetsConditionals" type="BOOLEAN" />
    <field number="8104" name="OrderOrigin" type="STRING">
      <value enum="auto_ex" description="AUTO_EX" />
      <value enum="algo" description="ALGO" />
      <value enum="low_touch" description="LOW_TOUCH" />
      <value enum="high_touch" description="HIGH_TOUCH" />
      <value enum="router" description="ROUTER" />
    </field>
    <field number="8105" name="OneWayInvite" type="BOOLEAN" />
    <field number="8106" name="ImbalanceOnly" type="BOOLEAN" />
    <field number="8107" name="LiquidityClass" type="STRING">
      <value enum="client_natural" description="CLIENT_NATURAL" />
      <value enum="potential" description="POTENTIAL" />
      <value enum="house_unwind" description="HOUSE_UNWIND" />
      <value enum="house_position_wanted" description="HOUSE_POSITION_WANTED" />
      <value enum="house_market_making" description="HOUSE_MARKET_MAKING" />
    </field>
    <field number="8108" name="PlacedAwayQty" type="QTY" />
    <field number="8109" name="InPool" type="BOOLEAN" />
    <field number="8110" name="IOIBox" type="BOOLEAN" />
    <field number="8111" name="FirmUpRequested" type="BOOLEAN" />
    <field number="8112" name="FirmQty" type="QTY" />
    <field number="8113" name="ReasonCode" type="STRING" />
    <field number="8114" name="TradeSource" type="STRING" />
  </fields>
</fix>
